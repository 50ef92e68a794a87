/** How the user hears of what needs them: the toolbar badge, and a notification when a write fails. */
import browser from "webextension-polyfill";
import { OVERVIEW_CHANGED, type Problem } from "../shared/admin";
import { LOG_OWNER } from "../shared/protocol";

const NOTIFICATION = "write-failed";
/** A burst of changes, such as a restore, makes one update. */
const SETTLE_MS = 50;

let timer: ReturnType<typeof setTimeout> | undefined;
let shown: string | undefined;

export function report({ problems, requests }: { problems: number; requests: number }): void {
  clearTimeout(timer);
  timer = setTimeout(() => {
    // This fails when none of Larder's pages is open.
    browser.runtime.sendMessage(OVERVIEW_CHANGED).catch(() => {});
    const text = problems ? "!" : requests ? String(requests) : "";
    if (text === shown) return;
    shown = text;
    const title = text ? browser.i18n.getMessage(problems ? "alertTitleProblem" : "alertTitleRequest") : null;
    void browser.action.setBadgeText({ text });
    void browser.action.setBadgeBackgroundColor({ color: problems ? "#d70022" : "#0061e0" });
    void browser.action.setTitle({ title });
  }, SETTLE_MS);
}

export function notify({ owner, database }: Problem): void {
  void browser.notifications.create(NOTIFICATION, {
    type: "basic",
    iconUrl: "icons/larder.svg",
    title: browser.i18n.getMessage("alertWriteFailedTitle"),
    message:
      owner === LOG_OWNER
        ? browser.i18n.getMessage("alertLogWriteFailed")
        : browser.i18n.getMessage("alertWriteFailed", [database, owner]),
  });
}

export function openManagerOnClick(): void {
  browser.notifications.onClicked.addListener((id) => {
    if (id === NOTIFICATION) void browser.runtime.openOptionsPage();
  });
}
