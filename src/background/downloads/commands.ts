import browser, { type Menus, type Tabs } from "webextension-polyfill";

/** Also the name of the shortcut in the manifest. */
const OPEN_LOG = "open-log";
const CHECK_LINKS = "check-links";
const LOG_PAGE = "popup/index.html?view=page";
const ANSWER_PAGE = "content/answer.html";

/** The Tools menu item, the shortcut and the context menu command. */
export function addCommands(): void {
  addMenu({ id: OPEN_LOG, title: browser.i18n.getMessage("logMenuOpen"), contexts: ["tools_menu"] });
  addMenu({
    id: CHECK_LINKS,
    title: browser.i18n.getMessage("logMenuLinks"),
    contexts: ["page", "frame", "link", "image", "selection"],
    documentUrlPatterns: ["http://*/*", "https://*/*"],
  });
  browser.menus.onClicked.addListener(({ menuItemId }, tab) => {
    if (menuItemId === OPEN_LOG) openLogPage().catch(console.error);
    if (menuItemId === CHECK_LINKS && tab) openAnswer(tab).catch(console.error);
  });
  browser.commands.onCommand.addListener((command) => {
    if (command === OPEN_LOG) openLogPage().catch(console.error);
  });
}

/** On every load, since no event tells of being enabled again. Mostly the item exists, which is no failure. */
function addMenu(item: Menus.CreateCreatePropertiesType): void {
  browser.menus.create(item, () => void browser.runtime.lastError);
}

async function openLogPage(): Promise<void> {
  const url = browser.runtime.getURL(LOG_PAGE);
  const contexts = await browser.runtime.getContexts({ contextTypes: ["TAB"] });
  const open = contexts.find(({ documentUrl }) => documentUrl?.startsWith(url));
  if (!open) return void (await browser.tabs.create({ url }));
  await browser.tabs.update(open.tabId, { active: true });
  await browser.windows.update(open.windowId, { focused: true });
}

/**
 * Borrows the toolbar button's panel, which lies outside the page. Within the page, even a closed shadow root
 * would give its text away to `window.find()`.
 */
async function openAnswer({ id: tabId, incognito }: Tabs.Tab): Promise<void> {
  const url = browser.runtime.getURL(`${ANSWER_PAGE}?tab=${tabId}`);
  // Not awaited: `openPopup` needs the user's gesture, which ends at the first await.
  void browser.action.setPopup({ tabId, popup: url });
  try {
    await browser.action.openPopup();
  } catch {
    await browser.windows.create({ url, type: "popup", width: 440, height: 480, incognito });
  } finally {
    await browser.action.setPopup({ tabId, popup: null });
  }
}
