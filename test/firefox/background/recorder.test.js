/* global ChromeUtils */
import { existsSync, readFileSync, rmSync } from "node:fs";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { launch, serve, until } from "../../support/firefox/index.js";
import { logReader, slowFile } from "../../support/downloads.js";

let firefox, server, reader;

beforeAll(async () => {
  firefox = await launch();
  server = await serve({ "/file": Buffer.alloc(300_000, 1), "/empty": Buffer.alloc(0) });
  reader = await logReader(firefox);
});
afterEach(async () => expect(await firefox.errors()).toEqual([]));
afterAll(async () => {
  await firefox?.close();
  await server?.close();
});

/** Calls `browser.downloads` from another extension, so that Larder knows only what the events tell it. */
const api = (method, ...args) =>
  reader.guest.run((_, method, args) => browser.downloads[method](...args), method, args);
const download = (path, filename) => api("download", { url: server.url(path), filename });
const entries = (name) => reader.rows("SELECT * FROM downloads WHERE name LIKE ? ORDER BY id", [name]);
const reached = (name, status) => reader.reached(name, status);
const receiving = (id) => until(async () => (await api("search", { id }))[0].bytesReceived > 0);
const rest = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Calls methods of Firefox's own download, as the downloads panel does. */
const inPanel = (name, ...methods) =>
  firefox.chrome(
    async (name, methods) => {
      const { Downloads } = ChromeUtils.importESModule("resource://gre/modules/Downloads.sys.mjs");
      const all = await (await Downloads.getList(Downloads.ALL)).getAll();
      const download = all.find(({ target }) => target.path.endsWith(name));
      for (const method of methods) download[method]().catch(() => {});
    },
    name,
    methods,
  );
const startAgain = (name) => inPanel(name, "start");

function slow(path) {
  const file = slowFile();
  server.routes[path] = file.handle;
  return file;
}

describe("within one run", () => {
  test("a finished download has its size, times and speed", async () => {
    const file = slow("/timed");
    const before = Date.now();
    const id = await download("/timed", "timed.zip");
    expect(await reached("timed.zip", "running")).toMatchObject({ endTime: null, speed: null });
    await receiving(id);
    await rest(300);
    file.finish();
    const entry = await reached("timed.zip", "finished");
    expect(entry).toMatchObject({
      url: server.url("/timed"),
      path: `${firefox.downloads}/timed.zip`,
      site: "127.0.0.1",
      mime: "application/zip",
      kind: "archive",
      size: file.size,
      error: null,
      speed: Math.round((file.size * 1000) / entry.duration),
    });
    expect(entry.startTime).toBeGreaterThanOrEqual(before);
    expect(entry.duration).toBeGreaterThanOrEqual(300);
    expect(entry.endTime).toBe(entry.startTime + entry.duration);
  });

  test("unknown length, an empty file and a redirect", async () => {
    server.routes["/chunked"] = (_, response) => response.write("a".repeat(70_000), () => response.end("b"));
    server.routes["/moved"] = (_, response) => response.writeHead(302, { Location: "/file" }).end();
    for (const name of ["chunked", "empty", "moved"]) await download(`/${name}`, `${name}.bin`);
    expect(await reached("chunked.bin", "finished")).toMatchObject({ size: 70_001 });
    expect(await reached("empty.bin", "finished")).toMatchObject({ size: 0, speed: null });
    expect(await reached("moved.bin", "finished")).toMatchObject({
      size: 300_000,
      url: server.url("/moved"),
    });
  });

  test("a cut connection fails, and a retry finishes the same entry", async () => {
    const file = slow("/cut");
    await receiving(await download("/cut", "cut.bin"));
    file.cut();
    const failed = await reached("cut.bin", "failed");
    expect(failed).toMatchObject({
      error: "network",
      size: file.size,
      speed: null,
      endTime: expect.any(Number),
    });
    file.finish();
    await startAgain("cut.bin");
    await reached("cut.bin", "finished");
    expect(await entries("cut%")).toMatchObject([
      { id: failed.id, startTime: failed.startTime, error: null },
    ]);
  });

  test("a cancelled download does not stay paused, and a retry is timed alone", async () => {
    const file = slow("/cancel");
    const id = await download("/cancel", "cancel.bin");
    await receiving(id);
    await inPanel("cancel.bin", "cancel", "removePartialData");
    expect(await reached("cancel.bin", "canceled")).toMatchObject({
      error: null,
      speed: null,
      endTime: expect.any(Number),
    });
    file.finish();
    const retried = Date.now();
    await startAgain("cancel.bin");
    const { duration, endTime } = await reached("cancel.bin", "finished");
    expect(duration).toBeLessThanOrEqual(endTime - retried);
  });

  test("speed leaves out a pause, even one that the background page sleeps through", async () => {
    const file = slow("/pause");
    const id = await download("/pause", "pause.bin");
    await receiving(id);
    await rest(300);
    await api("pause", id);
    expect(await reached("pause.bin", "paused")).toMatchObject({ endTime: null, size: file.size });
    const paused = Date.now();
    await firefox.larder.background.unload();
    await rest(1000);
    const pause = Date.now() - paused;
    await startAgain("pause.bin");
    await reached("pause.bin", "running");
    await rest(200);
    file.finish();
    const { duration, startTime, endTime, size } = await reached("pause.bin", "finished");
    expect(size).toBe(file.size);
    expect(duration).toBeGreaterThanOrEqual(500);
    expect(duration).toBeLessThanOrEqual(endTime - startTime - pause);
  });

  test("a download that Firefox blocks", async () => {
    await firefox.chrome(() => {
      const { DownloadIntegration } = ChromeUtils.importESModule(
        "resource://gre/modules/DownloadIntegration.sys.mjs",
      );
      const original = DownloadIntegration.shouldBlockForParentalControls;
      DownloadIntegration.shouldBlockForParentalControls = async () => {
        DownloadIntegration.shouldBlockForParentalControls = original;
        return true;
      };
    });
    await download("/file", "blocked.bin");
    expect(await reached("blocked.bin", "failed")).toMatchObject({ error: "blocked" });
  });

  test("the same URL twice is two entries, and a password is in neither", async () => {
    const url = server.url("/file?twice");
    for (const filename of ["twice1.bin", "twice2.bin"]) {
      await api("download", { url: url.replace("//", "//me:hunter2@"), filename });
      await reached(filename, "finished");
    }
    expect(await entries("twice%")).toMatchObject([{ url }, { url }]);
  });

  test("clicks on a page's links keep the page: http, blob: and a huge data: URL", async () => {
    server.routes["/page"] = `<!doctype html><a id=http href="/file?link" download="link.bin">a</a>
      <a id=blob download="blob.txt">b</a> <a id=data download="data.txt">c</a><script>
      document.getElementById("blob").href = URL.createObjectURL(new Blob(["hello"], { type: "text/plain" }));
      document.getElementById("data").href = "data:text/plain," + "x".repeat(2e6);</script>`;
    const page = await firefox.openTab(server.url("/page"));
    await page.click("#http");
    expect(await reached("link.bin", "finished")).toMatchObject({ size: 300_000, page: server.url("/page") });
    await page.click("#blob");
    const blob = await reached("blob.txt", "finished");
    expect(blob).toMatchObject({
      size: 5,
      site: "127.0.0.1",
      mime: "text/plain",
      url: expect.stringMatching(/^blob:/),
    });
    await page.click("#data");
    const data = await reached("data.txt", "finished");
    expect(data.size).toBe(2e6);
    expect(data.url).toMatch(/^data:text\/plain,…\w+$/);
    await page.close();
  });

  test("a download wakes the unloaded page", async () => {
    await firefox.larder.background.unload();
    expect(await firefox.larder.background.isRunning()).toBe(false);
    await download("/file", "wake.bin");
    await until(() => firefox.larder.background.isRunning());
    expect(await reached("wake.bin", "finished")).toMatchObject({
      size: 300_000,
      endTime: expect.any(Number),
    });
  });

  test("an entry outlasts its file and its place in Firefox's list", async () => {
    const id = await download("/file", "erased.bin");
    const entry = await reached("erased.bin", "finished");
    rmSync(entry.path);
    await api("erase", { id });
    await download("/file", "after-erased.bin");
    await reached("after-erased.bin", "finished");
    expect(await entries("erased.bin")).toEqual([entry]);
  });

  test("a burst of 1,000 is logged in full", async () => {
    server.routes["/small"] = Buffer.alloc(100);
    await reader.guest.run(async (_, url) => {
      await Promise.all(
        Array.from({ length: 1000 }, (_, n) =>
          browser.downloads.download({ url, filename: `burst/burst${n}` }),
        ),
      );
    }, server.url("/small"));
    const sql = `SELECT count(*) AS entries, count(DISTINCT name) AS names, sum(status = 'finished' AND size = 100) AS whole
      FROM downloads WHERE name LIKE 'burst%'`;
    await expect
      .poll(() => reader.rows(sql), { timeout: 200_000, interval: 500 })
      .toEqual([{ entries: 1000, names: 1000, whole: 1000 }]);
  });
});

describe("across runs", () => {
  const saved = (name) => {
    const list = `${firefox.profile}/downloads.json`;
    return until(() => existsSync(list) && readFileSync(list, "utf8").includes(name));
  };

  /** Firefox restores downloads that began with a click, and forgets those that an extension began. */
  async function click(path, name) {
    server.routes["/link"] = `<!doctype html><a href="${path}" download="${name}">Download</a>`;
    await (await firefox.openTab(server.url(`/link?${name}`))).click("a");
    await reached(name, "running");
    const [{ id }] = await api("search", { url: server.url(path) });
    await receiving(id);
    return id;
  }

  test("after a restart, ids start again, and unfinished downloads go on in their own entries", async () => {
    const [file, running] = [slow("/later"), slow("/running")];
    await click("/running", "running.zip");
    const id = await click("/later", "later.zip");
    await api("pause", id);
    await reached("later.zip", "paused");
    const before = await entries("%");
    await saved("later.zip");
    await firefox.restart();

    expect(await download("/file", "first.bin")).toBeLessThan(4);
    await reached("first.bin", "finished");
    expect((await entries("%")).slice(0, -3)).toEqual(before.slice(0, -2));
    file.finish();
    await startAgain("later.zip");
    await reached("later.zip", "finished");
    expect(await entries("later%")).toMatchObject([{ id: before.at(-1).id, size: file.size }]);
    running.finish();
    await reached("running.zip", "finished");
    expect(await entries("running%")).toMatchObject([{ id: before.at(-2).id, size: running.size }]);
  });

  test("after a crash, a download that Firefox restores finishes, and one that it forgot has failed", async () => {
    const [restored] = [slow("/restored"), slow("/forgotten")];
    await click("/restored", "restored.zip");
    await saved("restored.zip");
    await download("/forgotten", "forgotten.bin");
    await reached("forgotten.bin", "running");
    await firefox.kill();
    restored.finish();
    await firefox.start();

    expect(await reached("forgotten.bin", "failed")).toMatchObject({ error: "interrupted", endTime: null });
    await reached("restored.zip", "finished");
    expect(await entries("restored%")).toMatchObject([{ size: restored.size, speed: null }]);
  });

  test("a private download is never stored, though Larder may see it", async () => {
    await firefox.chrome(async (id) => {
      const { ExtensionPermissions } = ChromeUtils.importESModule(
        "resource://gre/modules/ExtensionPermissions.sys.mjs",
      );
      await ExtensionPermissions.add(id, { permissions: ["internal:privateBrowsingAllowed"], origins: [] });
    }, firefox.larder.id);
    await firefox.larder.disable();
    await firefox.larder.enable();
    const before = await entries("%");
    const { background } = firefox.larder;
    const id = await background.run(
      (url) => browser.downloads.download({ url, incognito: true }),
      server.url("/file?private"),
    );
    await until(() =>
      background.run(async (id) => (await browser.downloads.search({ id }))[0].state === "complete", id),
    );
    await download("/file", "public.bin");
    const entry = await reached("public.bin", "finished");
    expect(await entries("%")).toEqual([...before, entry]);
  });
});
