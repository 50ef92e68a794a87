import { render } from "preact";
import "../ui/theme.css";
import "./styles/page.css";
import "./styles/database.css";
import "./styles/rows.css";
import "./styles/console.css";
import { App } from "./views/app";

render(<App />, document.getElementById("app")!);
