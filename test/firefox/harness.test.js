/* global Services */
import { afterAll, beforeAll, expect, test } from "vitest";
import { launch, serve } from "../support/firefox/index.js";

let firefox, server, guest, addon;

const form = `<!doctype html><input id="a"><input id="b"><button>Go</button><script src="form.js"></script>`;

beforeAll(async () => {
  server = await serve();
  firefox = await launch({ larder: false, prefs: { "extensions.background.idle.timeout": 1500 } });
  guest = await firefox.installGuest({ files: { "larder.js": "export const answer = 42;" } });
  addon = await firefox.install({
    "manifest.json": JSON.stringify({
      manifest_version: 3,
      name: "Form",
      version: "1",
      browser_specific_settings: { gecko: { id: "form@test" } },
      permissions: ["storage"],
      background: { scripts: ["background.js"] },
      action: { default_popup: "form.html" },
    }),
    "background.js": "browser.runtime.onMessage.addListener(() => {});",
    "form.html": form,
    "form.js": "document.querySelector('button').onclick = (event) => (window.trusted = event.isTrusted);",
  });
});

afterAll(async () => {
  await firefox?.close();
  await server?.close();
});

const values = [2n ** 60n, new Uint8Array([0, 255]), { a: [undefined, NaN, null, "é\0"] }, new Date(5)];

test("privileged code takes and returns values", async () => {
  expect(await firefox.chrome((values) => [Services.appinfo.name, values], values)).toEqual([
    "Firefox",
    values,
  ]);
});

test.each([
  ["background script", () => guest],
  ["page", () => guest.openPage()],
  ["content script", () => guest.openContentScript(server.url())],
])("a guest's %s has the client, keeps state and reports errors", async (_, open) => {
  const realm = await open();
  await realm.run(({ state }, values) => void (state.values = values), values);
  expect(await realm.run(({ answer, state }) => [answer, browser.runtime.id, state.values])).toEqual([
    42,
    guest.id,
    values,
  ]);
  const failing = realm.run(() => Promise.reject(Object.assign(new Error("no"), { result: 19 })));
  await expect(failing).rejects.toMatchObject({ message: "no", result: 19 });
});

test.each([
  ["tab", () => addon.openPage("form.html")],
  ["toolbar popup", () => addon.openPopup()],
])("a %s gets real clicks and keys, in light and dark", async (_, open) => {
  const page = await open();
  await page.click("#a");
  await page.type("Héllo");
  await page.press("Tab", "x", "Control+a", "y");
  await page.waitFor(() => document.querySelector("#b").value === "y");
  expect(await page.run(() => document.querySelector("#a").value)).toBe("Héllo");
  await page.click("button", { text: "Go" });
  expect(await page.run(() => window.trusted)).toBe(true);

  await page.run(() => void (document.documentElement.style.cssText = "color-scheme: light dark"));
  const shots = [];
  for (const scheme of ["dark", "light"]) {
    await firefox.setColorScheme(scheme);
    await page.waitFor((scheme) => matchMedia(`(prefers-color-scheme: ${scheme})`).matches, scheme);
    shots.push(await page.screenshot());
  }
  expect(shots[0].equals(shots[1])).toBe(false);
  await page.close();
  await expect(page.run(() => 1)).rejects.toThrow("gone");
});

test("a background page unloads when idle or told to, and wakes", async () => {
  const { background } = addon;
  for (const unload of [() => background.waitForUnload(), () => background.unload()]) {
    await background.run(() => void (window.mark = true));
    await unload();
    expect(await background.isRunning()).toBe(false);
    expect(await background.run(() => window.mark)).toBeUndefined();
  }
});

test("an add-on and its storage outlast a crash, a restart and being disabled", async () => {
  await addon.background.run(() => browser.storage.local.set({ kept: 1 }));
  const read = () => addon.background.run(() => browser.storage.local.get("kept"));
  await firefox.kill();
  await firefox.start();
  expect(await read()).toEqual({ kept: 1 });
  await firefox.restart();
  await addon.disable();
  expect(await addon.background.isRunning()).toBe(false);
  await addon.enable();
  expect(await read()).toEqual({ kept: 1 });
  expect(await guest.run(({ answer }) => answer)).toBe(42);
});
