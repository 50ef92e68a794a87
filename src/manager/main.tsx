import { render } from "preact";
import "../shared/ui/theme.css";
import "./styles/page.css";
import "./styles/database.css";
import { App } from "./views/app";

render(<App />, document.getElementById("app")!);
