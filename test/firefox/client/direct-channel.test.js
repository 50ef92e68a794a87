/* global BrowsingContext */
// The background page's idle timeout is short here, so that a channel which failed to hold it loaded would show.
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { launch, serve, until } from "../../support/firefox/index.js";
import { Realm } from "../../support/firefox/realm.js";

const IDLE_MS = 1500;
/** One instruction of SQLite's, which nothing can interrupt. */
const STUCK = "SELECT instr(printf('%.40000000c', 'a'), printf('%.4000000c', 'a') || 'b')";

let firefox, background, guest, server;
beforeAll(async () => {
  firefox = await launch({ prefs: { "extensions.background.idle.timeout": IDLE_MS } });
  ({ background } = firefox.larder);
  // The work deferred from launch would load the page in the middle of a test.
  const nextAlarm = async () =>
    Math.min(...(await browser.alarms.getAll()).map((alarm) => alarm.scheduledTime - Date.now()));
  await until(() => background.run(nextAlarm).then((ms) => ms > 60_000 && ms < Infinity));
  server = await serve();
  guest = await firefox.installGuest();
});
afterAll(async () => {
  await firefox?.close();
  await server?.close();
});

/** Runs in the caller. Opens an empty table, and counts the batches sent on a channel and the frames added. */
async function setUp({ connect, state }) {
  await state.db?.close();
  if (!state.goDirect && globalThis.browser.runtime.onConnectExternal) {
    const { postMessage } = MessagePort.prototype;
    MessagePort.prototype.postMessage = function (message, ...rest) {
      if (message?.json) state.direct++;
      return postMessage.call(this, message, ...rest);
    };
  }
  state.observer ??= new MutationObserver((records) => {
    for (const { addedNodes } of records) state.frames += addedNodes.length;
  });
  state.observer.observe(document.documentElement, { childList: true, subtree: true });
  state.direct = state.frames = 0;
  state.html = document.documentElement.outerHTML;
  state.storage = connect();
  state.db = await state.storage.openDatabase("test");
  await state.db.executeSimpleSQL("DROP TABLE IF EXISTS t; CREATE TABLE t (n)");
  state.goDirect = async () => {
    const before = state.direct;
    for (let call = 0; call < 5000 && state.direct === before; call++) await state.db.query("SELECT 1");
    return state.direct > before;
  };
}

const goDirect = ({ state }) => state.goDirect();
const traces = ({ state }) => ({
  direct: state.direct,
  frames: state.frames,
  unchanged: state.html === document.documentElement.outerHTML,
});
const numbers = async ({ state }) => (await state.db.query("SELECT n FROM t")).rows.map(({ n }) => n);
const read = async ({ state }, count) => {
  for (let call = 0; call < count; call++) await state.db.query("SELECT 1");
};

async function direct(caller) {
  await caller.run(setUp);
  expect(await caller.run(goDirect)).toBe(true);
}

describe.each([2, 3])("a caller of manifest version %i", (version) => {
  let caller;
  beforeAll(async () => {
    const manifest = { manifest_version: 3, web_accessible_resources: [], content_scripts: [] };
    caller = version === 2 ? guest : await firefox.installGuest({ manifest });
  });

  it("gets a channel in its background script, which is left as it was", async () => {
    await direct(caller);
    expect(await caller.run(traces)).toMatchObject({ frames: 1, unchanged: true });
  });

  it("gets one in a page, where calls and replies keep their order across the switch", async () => {
    const page = await caller.openPage();
    await page.run(setUp);
    const answered = await page.run(async ({ state }) => {
      const answered = [];
      for (let made = 0; made < 3000 && state.direct < 30;) {
        const calls = [];
        for (let call = 0; call < 3; call++) {
          const n = made++;
          calls.push(state.db.query("INSERT INTO t VALUES (?)", [n]).then(() => answered.push(n)));
          await new Promise((resolve) => setTimeout(resolve));
        }
        await Promise.all(calls);
      }
      return answered;
    });
    expect(answered).toEqual(answered.map((_, n) => n));
    expect(await page.run(numbers)).toEqual(answered);
    expect((await page.run(traces)).direct).toBeGreaterThanOrEqual(30);
    expect(await page.run(traces)).toMatchObject({ frames: 1, unchanged: true });
    await page.close();
  });
});

describe("calls stay on the port", () => {
  it("for a caller that makes only a few", async () => {
    await guest.run(setUp);
    await guest.run(read, 3);
    expect(await guest.run(traces)).toEqual({ direct: 0, frames: 0, unchanged: true });
  });

  it("in a content script", async () => {
    const script = await guest.openContentScript(server.url("/"));
    await script.run(setUp);
    await script.run(read, 100);
    expect(await script.run(traces)).toEqual({ direct: 0, frames: 0, unchanged: true });
    await script.close();
  });

  it("in a container tab, whose frame cannot reach the background page", async () => {
    const caller = await firefox.installGuest({ permissions: ["cookies", "contextualIdentities"] });
    await caller.run(async () => {
      const [{ cookieStoreId }] = await browser.contextualIdentities.query({});
      await browser.tabs.create({ url: "page.html?contained", cookieStoreId });
    });
    const { contextId } = await firefox.waitForTab("?contained");
    const page = new Realm(firefox, () => ({ contextId }), "await globalThis.guest");
    await page.run(setUp);
    await page.run(read, 100);
    await expect.poll(() => page.run(traces)).toEqual({ direct: 0, frames: 1, unchanged: true });
    await page.run(read, 10);
  });
});

it("a policy that forbids frames does no harm, whether or not Firefox holds an extension's frame to it", async () => {
  const manifest = { content_security_policy: "script-src 'self'; frame-src 'none'" };
  const strict = await firefox.installGuest({ manifest });
  await strict.run(setUp);
  await strict.run(read, 100);
  await expect.poll(() => strict.run(traces)).toMatchObject({ frames: 1, unchanged: true });
  await strict.run(read, 10);
});

it("a web page cannot load the frame, or tell it from that of an extension that is not there", async () => {
  const probe = async (url) => {
    server.routes["/framing"] = `<!doctype html><iframe src="${url}" onload="window.loaded = true"></iframe>`;
    const page = await firefox.openTab(server.url("/framing"));
    const framed = await firefox.chrome(
      (id) => BrowsingContext.get(id).children[0].currentURI?.spec,
      page.contextId,
    );
    expect(framed).not.toBe(url);
    const seen = await page.run(
      async (url) => ({
        loaded: !!window.loaded,
        fetched: await fetch(url).then(
          () => true,
          () => false,
        ),
      }),
      url,
    );
    await page.close();
    return seen;
  };
  const absent = await probe(`moz-extension://${crypto.randomUUID()}/channel/frame.html`);
  expect(absent.fetched).toBe(false);
  expect(await probe(await firefox.larder.url("channel/frame.html"))).toEqual(absent);
});

it("only the token that was offered joins a channel, once, and what comes on it is checked", async () => {
  const result = await guest.run(async () => {
    const port = browser.runtime.connect("storage@larder", { name: "larder/1" });
    const next = (wanted) =>
      new Promise((resolve) => port.onMessage.addListener((frame) => wanted(frame) && resolve(frame)));
    const list = (id) => ({ v: 1, json: JSON.stringify([{ op: "list", id }]) });
    port.postMessage({ ...list(1), wantsChannel: true });
    const offer = await next(({ channel }) => channel === "offered");
    const answered = [];
    const frames = [];
    const send = async (name, token) => {
      const frame = Object.assign(document.createElement("iframe"), { src: offer.frame });
      frames.push(frame);
      await new Promise((resolve) => document.body.append(Object.assign(frame, { onload: resolve })));
      const { port1, port2 } = new MessageChannel();
      frame.contentWindow.postMessage(token, "*", [port2]);
      const call = () =>
        new Promise((resolve) => {
          port1.onmessage = () => resolve(answered.push(name));
          port1.postMessage(list(2));
        });
      return { port1, call, first: call() };
    };
    await send("wrong", crypto.randomUUID());
    const right = await send("right", offer.token);
    await right.first;
    await send("reused", offer.token);
    for (let call = 0; call < 500; call++) await right.call();
    right.port1.postMessage({ v: 1, json: 5 });
    const { error } = await next((frame) => frame.error);
    port.disconnect();
    for (const frame of frames) frame.remove();
    return { answered: [...new Set(answered)], error };
  });
  expect(result).toMatchObject({ answered: ["right"], error: { result: 21 } });
});

it("large values and files cross it both ways", async () => {
  await direct(guest);
  const result = await guest.run(async ({ state }) => {
    const { db, storage } = state;
    const bytes = new Uint8Array(3 << 20).fill(7);
    await state.goDirect();
    await db.query("INSERT INTO t VALUES (?)", [bytes]);
    await state.goDirect();
    const file = await storage.exportDatabase("test");
    await state.goDirect();
    await storage.importDatabase("copy", file);
    const copy = await storage.openDatabase("copy");
    const [{ n }] = (await copy.query("SELECT n FROM t")).rows;
    await copy.close();
    return [bytes.length, n.length, n.every((byte) => byte === 7)];
  });
  expect(result).toEqual([3 << 20, 3 << 20, true]);
});

it.each([
  ["as soon as it is sent", 0],
  ["while it runs", 200],
])("a statement can be canceled %s", async (_, delay) => {
  await direct(guest);
  const result = await guest.run(async ({ state }, delay) => {
    const endless = "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT max(n) FROM c";
    await state.db.executeSimpleSQL("BEGIN; INSERT INTO t VALUES (1)");
    await state.goDirect();
    const error = await state.db.query(endless, [], { signal: AbortSignal.timeout(delay) }).catch((e) => e);
    await state.db.executeSimpleSQL("COMMIT");
    return [error.result, error.cause?.name];
  }, delay);
  expect(result).toEqual([9, "TimeoutError"]);
  expect(await guest.run(numbers)).toEqual([1]);
});

it("a worker that is stuck in a call from the channel is restarted", async () => {
  await guest.run(setUp);
  const error = await guest.run(async ({ state }, sql) => {
    await state.db.close();
    state.db = await state.storage.openDatabase("test", { timeout: 1000 });
    await state.goDirect();
    return state.db.query(sql).catch((error) => error);
  }, STUCK);
  expect(error).toMatchObject({ result: 9, message: expect.stringMatching(/restarted its SQLite/) });
  expect(await guest.run(goDirect)).toBe(true);
});

it("blocking reaches a caller on its channel", async () => {
  const manager = await firefox.larder.openPage("manager/index.html");
  const block = (blocked) =>
    manager.run(
      (owner, blocked) => browser.runtime.sendMessage({ admin: "policy", owner, change: { blocked } }),
      guest.id,
      blocked,
    );
  await direct(guest);
  const reading = guest.run(read, 1_000_000).catch((error) => error);
  await block(true);
  expect(await reading).toMatchObject({ result: 23 });
  await block(false);
  expect(await guest.run(goDirect)).toBe(true);
  await manager.close();
});

it("its traffic keeps the background page loaded", async () => {
  await direct(guest);
  await background.run(() => void (globalThis.marked = true));
  await guest.run(async ({ state }, ms) => {
    for (const end = Date.now() + ms; Date.now() < end;) await state.db.query("SELECT 1");
  }, IDLE_MS * 4);
  expect(await background.run(() => globalThis.marked)).toBe(true);
  expect(await guest.run(traces)).toMatchObject({ frames: 1 });
});

it("the page still unloads when idle, and the caller notices nothing", async () => {
  await direct(guest);
  await guest.run(({ state }) => state.db.executeSimpleSQL("INSERT INTO t VALUES (1)"));
  await background.waitForUnload();
  await guest.run(({ state }) => state.db.executeSimpleSQL("INSERT INTO t VALUES (2)"));
  expect(await guest.run(goDirect)).toBe(true);
  expect(await guest.run(numbers)).toEqual([1, 2]);
});

it("none of this logs an error", async () => {
  expect(await firefox.errors()).toEqual([]);
});
