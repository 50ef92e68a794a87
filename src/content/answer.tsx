/** The panel that runs the content script in a tab and shows its answer, out of the page's reach. */
import { render, type JSX } from "preact";
import browser from "webextension-polyfill";
import { describe } from "../shared/errors";
import { formatDateTime } from "../ui/format";
import { localizeDocument, plural, t } from "../ui/i18n";
import "../ui/theme.css";
import "./answer.css";
import type { Answer, DownloadedLink } from "./index";

/** What content.js defines, in the scope that only Larder's content scripts see. */
declare const larder: typeof import("./index");

const MAX_SHOWN = 1000;

/** `activeTab` reaches the page and its frames of the same origin. */
async function ask(tabId: number): Promise<Answer> {
  const target = { tabId, allFrames: true };
  await browser.scripting.executeScript({ target, files: ["/content.js"] });
  const results = await browser.scripting.executeScript({ target, func: () => larder.lookUpLinks() });
  const top = results.find(({ frameId }) => frameId === 0)?.result as Answer | undefined;
  if (!top || "error" in top) return top ?? { error: t("logLinksUnreadable") };
  const answers = results.flatMap(({ result }) =>
    result && "found" in Object(result) ? [result as typeof top] : [],
  );
  return {
    checked: answers.reduce((sum, { checked }) => sum + checked, 0),
    found: answers.flatMap(({ found }) => found),
  };
}

function summary(answer?: Answer): string {
  if (!answer) return t("logLinksChecking");
  if ("error" in answer) return t("logLinksFailed", { reason: answer.error });
  const { checked, found } = answer;
  if (!checked) return t("logLinksNoLinks");
  if (!found.length) return plural("logLinksNone", checked);
  const text = plural("logLinksFound", checked, { found: found.length });
  return found.length > MAX_SHOWN ? `${text} ${t("logLinksFirst", { shown: MAX_SHOWN })}` : text;
}

function Row({ url, text, times, lastTime }: DownloadedLink): JSX.Element {
  return (
    <li title={url}>
      {text && (
        <div class="truncate" dir="auto">
          {text}
        </div>
      )}
      <div class={text ? "truncate muted" : "truncate"}>{url}</div>
      <div class="muted">{plural("logLinksTimes", times, { date: formatDateTime(lastTime) })}</div>
    </li>
  );
}

function show(answer?: Answer): void {
  const found = answer && "found" in answer ? answer.found.slice(0, MAX_SHOWN) : [];
  render(
    <main>
      <header>
        <h1 id="title">{t("logLinksTitle")}</h1>
        <p class="muted" role="status">
          {summary(answer)}
        </p>
      </header>
      {found.length > 0 && (
        <ul tabIndex={0} aria-labelledby="title">
          {found.map((link) => (
            <Row {...link} />
          ))}
        </ul>
      )}
    </main>,
    document.body,
  );
}

localizeDocument(t("logLinksTitle"));
show();
ask(Number(new URLSearchParams(location.search).get("tab"))).then(show, (error) => {
  console.warn(describe(error));
  show({ error: t("logLinksUnreadable") });
});
