import "../ui/theme.css";
import { render } from "preact";
import { localizeDocument, t } from "../ui/i18n";
import { App } from "./app";
import { openReader } from "./data/log";
import { isFullPage } from "./shell/navigation";

// Before the first render, so that the log opens while the page is laid out.
const opening = openReader();

localizeDocument(t("popupTitle"));
document.body.className = isFullPage ? "full-page" : "popup";
render(<App opening={opening} />, document.body);
