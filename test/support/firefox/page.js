/* global BrowsingContext, gBrowser */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { Realm } from "./realm.js";
import { until } from "./wait.js";

/** WebDriver's code points for the keys that have no character. */
// prettier-ignore
const KEYS = {
  Backspace: "\uE003", Tab: "\uE004", Enter: "\uE006", Shift: "\uE008", Control: "\uE009", Alt: "\uE00A",
  Escape: "\uE00C", Space: " ", PageUp: "\uE00E", PageDown: "\uE00F", End: "\uE010", Home: "\uE011",
  ArrowLeft: "\uE012", ArrowUp: "\uE013", ArrowRight: "\uE014", ArrowDown: "\uE015", Delete: "\uE017",
  Meta: "\uE03D", "\n": "\uE006",
};
const down = (key) => ({ type: "keyDown", value: KEYS[key] ?? key });
const up = (key) => ({ type: "keyUp", value: KEYS[key] ?? key });

/** A tab, or the toolbar popup. Clicks and keys are trusted events, so they count as the user's gesture. */
export class Page extends Realm {
  #firefox;
  #plain;

  constructor(firefox, contextId, firstArgument) {
    super(firefox, () => ({ contextId }), firstArgument);
    this.#firefox = firefox;
    this.#plain = new Realm(firefox, () => ({ contextId }));
    this.contextId = contextId;
  }

  /** Waits for a visible, enabled element (containing `text`, if given), and clicks it. Takes `shiftKey` etc. */
  async click(selector, { text, button = 0, count = 1, ...modifiers } = {}) {
    await this.focus();
    const point = await this.#plain.waitFor(
      (selector, text) => {
        const element = [...document.querySelectorAll(selector)].find(
          (each) => each.checkVisibility() && !each.disabled && each.textContent.includes(text ?? ""),
        );
        if (!element) return;
        element.scrollIntoView({ block: "nearest", inline: "nearest", behavior: "instant" });
        const box = element.getBoundingClientRect();
        return {
          x: (Math.max(box.left, 0) + Math.min(box.right, innerWidth)) / 2,
          y: (Math.max(box.top, 0) + Math.min(box.bottom, innerHeight)) / 2,
        };
      },
      selector,
      text,
    );
    await this.#firefox.chrome(
      async (contextId, { x, y }, options, count) => {
        const page = BrowsingContext.get(contextId).currentWindowGlobal;
        const send = (type, clickCount) =>
          page.getActor("MarionetteCommands").sendQuery("MarionetteCommandsParent:_dispatchEvent", {
            eventName: "synthesizeMouseAtPoint",
            details: { x, y, eventData: { ...options, type, clickCount } },
          });
        await send("mousemove", 0);
        for (let click = 1; click <= count; click++) {
          await send("mousedown", click);
          if (options.button === 2) await send("contextmenu", click);
          await send("mouseup", click).catch(() => {}); // the click may close the page
        }
      },
      this.contextId,
      point,
      { button, ...modifiers },
      count,
    );
  }

  /** Types into whatever has the focus. */
  type(text) {
    return this.#keys([...text].flatMap((key) => [down(key), up(key)]));
  }

  /** Presses keys or chords in turn: `press("Control+a", "Delete")`. */
  press(...chords) {
    const strokes = (keys) => [...keys.map(down), ...keys.toReversed().map(up)];
    return this.#keys(chords.flatMap((chord) => strokes(chord.split(/\+(?=.)/))));
  }

  async #keys(actions) {
    await this.focus();
    await this.#firefox.send("WebDriver:PerformActions", { actions: [{ type: "key", id: "keys", actions }] });
  }

  /** Brings the page to the front. */
  async focus() {
    await this.#firefox.chrome((contextId) => {
      const browser = BrowsingContext.get(contextId).embedderElement;
      const tab = gBrowser.getTabForBrowser(browser);
      if (tab) gBrowser.selectedTab = tab;
      if (document.activeElement !== browser) browser.focus();
    }, this.contextId);
    await this.#plain.waitFor(() => !document.hidden);
  }

  /** Returns a PNG of what is in view, and writes it to `path` if given. */
  async screenshot(path, { scale = 1 } = {}) {
    await this.focus();
    const url = await this.#firefox.chrome(
      async (contextId, scale) => {
        const image = await BrowsingContext.get(contextId).currentWindowGlobal.drawSnapshot(
          null,
          scale,
          "white",
        );
        const canvas = document.createElementNS("http://www.w3.org/1999/xhtml", "canvas");
        Object.assign(canvas, { width: image.width, height: image.height });
        canvas.getContext("2d").drawImage(image, 0, 0);
        return canvas.toDataURL();
      },
      this.contextId,
      scale,
    );
    const png = Buffer.from(url.split(",")[1], "base64");
    if (path) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, png);
    }
    return png;
  }

  async close() {
    await this.#firefox.chrome((contextId) => {
      const browser = BrowsingContext.get(contextId)?.embedderElement;
      const tab = browser && gBrowser.getTabForBrowser(browser);
      if (tab) gBrowser.removeTab(tab, { skipPermitUnload: true });
      else browser?.closest("panel").hidePopup();
    }, this.contextId);
    await until(() =>
      this.#firefox.chrome((id) => !BrowsingContext.get(id)?.embedderElement, this.contextId),
    );
  }
}
