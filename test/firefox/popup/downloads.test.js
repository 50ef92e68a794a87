// Real downloads from a loopback server, seen and steered through the toolbar popup.
/* global ChromeUtils */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { launch, serve } from "../../support/firefox/index.js";
import {
  axeViolations,
  FULL_PAGE,
  heldFile,
  readRows,
  readText,
  writeReported,
} from "../../support/popup/index.js";

let firefox, server, popup;

beforeAll(async () => {
  firefox = await launch();
  server = await serve({
    "/first.bin": Buffer.alloc(300 * 1024),
    "/empty.bin": Buffer.alloc(0),
    "/later.bin": Buffer.alloc(2048),
    "/cut.bin": (request, response) => {
      response.writeHead(200, { "Content-Length": 1024 ** 2 });
      response.write(Buffer.alloc(2048), () => response.destroy());
    },
  });
  popup = await firefox.larder.openPopup();
});
afterAll(() => Promise.all([firefox?.close(), server?.close()]));
afterEach(async () => expect(await firefox.errors()).toEqual([]));

const download = (path, options) =>
  popup.run((options) => browser.downloads.download(options), { url: server.url(path), ...options });
const newest = () => expect.poll(async () => (await readRows(popup))[0]);
const press = (command, row = 0) => popup.click(`[aria-rowindex="${row + 2}"] [data-command=${command}]`);
const history = async () =>
  (await readRows(popup)).map(({ name, status, size, start, end }) => ({ name, status, size, start, end }));

/** Records what Firefox is asked to hand to the desktop, which a test has none of. */
const watchDesktop = () =>
  firefox.chrome(() => {
    const { DownloadIntegration } = ChromeUtils.importESModule(
      "resource://gre/modules/DownloadIntegration.sys.mjs",
    );
    window.handed = [];
    DownloadIntegration.launchDownload = async ({ target }) => void window.handed.push(["open", target.path]);
    DownloadIntegration.showContainingDirectory = async (path) => void window.handed.push(["show", path]);
  });

test("an empty log says what will appear in it", async () => {
  await expect.poll(() => readText(popup, ".empty-state h2")).toBe("No downloads yet");
  expect(await axeViolations(popup)).toEqual([]);
});

test("downloads appear live, with their size, status, times, speed and URL", async () => {
  const before = Date.now();
  await download("/first.bin?token=1");
  await newest().toMatchObject({
    name: "first.bin",
    status: "Finished",
    size: "300 kB",
    buttons: ["open", "show"],
  });
  const [{ tooltip, speed, start, end }] = await readRows(popup);
  expect(tooltip).toBe(server.url("/first.bin?token=1"));
  expect(speed).toMatch(/^[\d.]+ [kMG]B\/s$/);
  const times = [before - 1000, Date.parse(start), Date.parse(end), Date.now()];
  expect(times).toEqual(times.toSorted());

  await download("/empty.bin");
  await newest().toMatchObject({ name: "empty.bin", status: "Finished", size: "0 bytes" });
  await download("/cut.bin");
  await newest().toMatchObject({ name: "cut.bin", status: "Failed (network)", buttons: ["again"] });
  expect(await readText(popup, ".count")).toBe("3 downloads");
});

test("a download shows its progress, and can be paused and resumed", async () => {
  const { route, release } = heldFile(1024 ** 2, 256 * 1024);
  server.routes["/held.bin"] = route;
  await download("/held.bin");
  await newest().toMatchObject({ size: "256 kB of 1 MB", end: "", buttons: ["pause", "cancel"] });
  expect(await popup.run(() => document.querySelector(".entry progress").value)).toBe(0.25);
  expect(await axeViolations(popup)).toEqual([]);
  await press("pause");
  await newest().toMatchObject({ status: "Paused", buttons: ["resume", "cancel"] });
  release();
  await press("resume");
  await newest().toMatchObject({ name: "held.bin", status: "Finished", size: "1 MB" });
});

test("a canceled download can be downloaded again, and a second copy is marked as a repeat", async () => {
  const { route, release } = heldFile(1024 ** 2, 256 * 1024);
  server.routes["/twice.bin"] = route;
  await download("/twice.bin");
  await newest().toMatchObject({ name: "twice.bin", size: "256 kB of 1 MB" });
  await press("cancel");
  await newest().toMatchObject({ status: "Canceled", buttons: ["again"] });
  release();
  await press("again");
  await newest().toMatchObject({ status: "Finished", size: "1 MB", repeat: false });
  await press("entry-menu");
  await popup.click("[role=menu] [data-command=again]");
  await newest().toMatchObject({ status: "Finished", repeat: true });
});

test("a download of unknown length shows what has come, and no fraction", async () => {
  let finish;
  server.routes["/stream.bin"] = async (request, response) => {
    await writeReported(response, 64 * 1024);
    finish = () => response.end();
  };
  await download("/stream.bin");
  await newest().toMatchObject({ name: "stream.bin", size: "64 kB so far" });
  expect(await popup.run(() => document.querySelector(".entry progress").position)).toBe(-1);
  finish();
  await newest().toMatchObject({ status: "Finished", size: "64 kB" });
});

test("open, show in folder and copy link act on the entry's own file", async () => {
  await watchDesktop();
  await press("open");
  await press("show");
  const path = join(firefox.downloads, "stream.bin");
  await expect
    .poll(() => firefox.chrome(() => window.handed))
    .toEqual([
      ["open", path],
      ["show", path],
    ]);

  await press("entry-menu");
  await popup.click("[data-command=copy]");
  await expect.poll(() => readText(popup, ".toast")).toBe("Link copied");
  expect(await firefox.chrome(() => navigator.clipboard.readText())).toBe(server.url("/stream.bin"));
});

test("a file that has been overwritten or removed is no longer offered", async () => {
  await download("/later.bin", { filename: "stream.bin", conflictAction: "overwrite" });
  await expect
    .poll(async () => (await readRows(popup)).slice(0, 2))
    .toMatchObject([
      { name: "stream.bin", size: "2 kB", buttons: ["open", "show"] },
      { name: "stream.bin", size: "64 kB", buttons: ["again"] },
    ]);

  rmSync(join(firefox.downloads, "stream.bin"));
  await firefox.chrome(async () => {
    const { Downloads } = ChromeUtils.importESModule("resource://gre/modules/Downloads.sys.mjs");
    for (const each of await (await Downloads.getList(Downloads.ALL)).getAll()) await each.refresh();
  });
  const gone = { status: "File moved or missing", buttons: ["again"] };
  await expect.poll(async () => (await readRows(popup)).slice(0, 2)).toMatchObject([gone, gone]);
});

test("closing the popup leaves the ports of Larder's other pages connected", async () => {
  await popup.close();
  const page = await firefox.larder.openPage("manager/index.html");
  popup = await firefox.larder.openPopup();
  await expect.poll(history).not.toEqual([]);
  await page.run(async () => {
    window.port = browser.runtime.connect({ name: "larder/1" });
    await new Promise((resolve) => window.port.onMessage.addListener(resolve));
    window.cut = new Promise((resolve) => window.port.onDisconnect.addListener(() => resolve("cut")));
  });
  await popup.close();
  const outcome = await page.run(() => {
    const answered = new Promise((resolve) => window.port.onMessage.addListener(() => resolve("answered")));
    window.port.postMessage({ v: 1, json: '[{"id":1,"op":"list"}]' });
    return Promise.race([answered, window.cut]);
  });
  expect(outcome).toBe("answered");
  await page.close();
  popup = await firefox.larder.openPopup();
  await expect.poll(history).not.toEqual([]);
});

test("the log is whole after an unload, and an open popup still hears of a new download", async () => {
  const before = await history();
  await firefox.larder.background.unload();
  await download("/later.bin", { filename: "after-unload.bin" });
  await newest().toMatchObject({ name: "after-unload.bin", status: "Finished", size: "2 kB" });
  expect((await history()).slice(1)).toEqual(before);

  const whole = await history();
  await popup.close();
  await firefox.larder.background.unload();
  popup = await firefox.larder.openPopup();
  await expect.poll(history).toEqual(whole);
});

test("the log is whole after a restart, and an old entry does not take a new download's id", async () => {
  const before = await history();
  await firefox.restart();
  popup = await firefox.larder.openPopup();
  await expect.poll(history).toEqual(before);

  expect(await download("/first.bin?token=1", { conflictAction: "overwrite" })).toBe(1);
  await newest().toMatchObject({
    name: "first.bin",
    status: "Finished",
    repeat: true,
    buttons: ["open", "show"],
  });
  expect((await history()).slice(1)).toEqual(before);
  for (const { buttons } of (await readRows(popup)).slice(1)) expect(buttons).toEqual(["again"]);
});

test("the popup leads to the full page, with its search", async () => {
  await popup.click("input[type=search]");
  await popup.type("first");
  await popup.click("[data-command=page]");
  const page = await firefox.waitForTab(FULL_PAGE);
  await expect.poll(() => readText(page, ".count")).toBe("2 matches");
});
