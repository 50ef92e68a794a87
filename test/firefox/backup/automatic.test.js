// One profile's life: downloads from before Larder, automatic backups, an uninstall and a restore.
import { readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { extension } from "../../../scripts/lib/paths.js";
import { launch, serve } from "../../support/firefox/index.js";
import { axeViolations, choose, FULL_PAGE, readNames, readText, seed } from "../../support/popup/index.js";

const DAY = 86_400_000;
let firefox, server, guest, log, folder;

beforeAll(async () => {
  firefox = await launch({ larder: false });
  server = await serve({ "/file": Buffer.alloc(3000, 1) });
  guest = await firefox.installGuest({ permissions: ["downloads"] });
  folder = join(firefox.downloads, "Larder backups");
});
afterAll(() => Promise.all([firefox?.close(), server?.close()]));
afterEach(async () => expect(await firefox.errors()).toEqual([]));

const files = () => readdirSync(folder).sort();
const status = () => log.run(() => browser.runtime.sendMessage({ backups: "status" }));
const badge = () => expect.poll(() => log.run(() => browser.action.getBadgeText({})));
const entries = () => seed(log, "query", "SELECT * FROM downloads ORDER BY startTime");
const listed = () => log.run(async () => (await browser.downloads.search({})).map(({ url }) => url));
const due = () => log.run(async () => (await browser.alarms.get("larder:timers:backup"))?.scheduledTime);

const sql = (text) =>
  guest.run(async ({ connect }, text) => {
    const db = await connect().openDatabase("notes");
    return (await db.query(text).finally(() => db.close())).rows;
  }, text);

async function download(filename) {
  const id = await guest.run((_, options) => browser.downloads.download(options), {
    url: server.url(`/file?${filename}`),
    filename,
  });
  await guest.background.waitFor(
    async (_, id) => (await browser.downloads.search({ id }))[0].state === "complete",
    id,
  );
}

/** Does `start`, and waits for the backup that follows to end. */
async function afterRun(start) {
  const before = await due();
  await start();
  await expect.poll(async () => (await due()) !== before && (await due()) > Date.now() + 60_000).toBe(true);
  await expect.poll(async () => (await status()).running).toBe(false);
}
const backUpNow = () => afterRun(() => log.click("[data-command=back-up]"));

/** Changes the stored schedule, as if a day had passed. The background page reads it when it next loads. */
const makeOverdue = () =>
  log.run(async () => {
    const { "larder:timers": schedule } = await browser.storage.local.get("larder:timers");
    schedule.timers.find(([name]) => name === "backup")[1].due = Date.now() - 1000;
    await browser.storage.local.set({ "larder:timers": schedule });
  });

test("the downloads that Firefox lists are logged when Larder is installed", async () => {
  await download("before.bin");
  await firefox.install(extension);
  log = await firefox.larder.openPage(FULL_PAGE);
  await expect.poll(() => readNames(log)).toEqual(["before.bin"]);
  expect(await entries()).toMatchObject([{ status: "finished", size: 3000, endTime: null }]);
});

test("backups are offered once there is something to keep, and the zip code is loaded only then", async () => {
  expect(await status()).toEqual({ frequency: "off", decided: false, running: false });
  expect(await readText(log, ".backup-notice")).toBeUndefined();
  await sql("CREATE TABLE note AS SELECT 'first' AS body, randomblob(2000000) AS bytes");
  log = await firefox.larder.openPage(FULL_PAGE);
  await expect.poll(() => readText(log, ".backup-notice")).toContain("not encrypted");
  expect(await axeViolations(log)).toEqual([]);
  expect(readFileSync(join(extension, "background.js"), "utf8")).not.toContain("CompressionStream");
  expect(readFileSync(join(extension, "backup.js"), "utf8")).toContain("CompressionStream");

  await afterRun(() => log.click("[data-command=accept-backups]"));
  expect(files()).toEqual([expect.stringMatching(/^larder-backup-\d{4}-\d\d-\d\d-\d{6}\.zip$/)]);
  const path = join(folder, files()[0]);
  const { last } = await status();
  expect(last).toMatchObject({ path, size: statSync(path).size });
  expect(Math.round(((await due()) - last.time) / DAY)).toBe(1);
  await expect.poll(() => readText(log, ".last-backup")).toMatch(/^Last backup: .+, 1\.9 MB$/);
  expect(await axeViolations(log)).toEqual([]);
  expect(await listed()).toEqual([server.url("/file?before.bin")]);
  expect(await entries()).toHaveLength(1);
});

test("no file is written while nothing has changed", async () => {
  await backUpNow();
  const before = files();
  await afterRun(() => choose(log, "backups", "weekly"));
  expect(Math.round(((await due()) - Date.now()) / DAY)).toBe(7);
  expect(files()).toEqual(before);
});

test("a backup that the user has moved away is made again", async () => {
  const { last } = await status();
  renameSync(last.path, join(firefox.downloads, "moved.zip"));
  await afterRun(() => choose(log, "backups", "daily"));
  expect(files().map((name) => statSync(join(folder, name)).size > 1e6)).toEqual([true, true]);
  expect(await listed()).toEqual([server.url("/file?before.bin")]);
});

test("a failure shows on the badge and in Settings, until a backup works", async () => {
  const { last } = await status();
  renameSync(folder, `${folder} aside`);
  writeFileSync(folder, "A file is in the folder's way.");
  await backUpNow();
  await badge().toBe("!");
  await expect.poll(() => readText(log, ".backups .message-bar")).toContain("could not write the file");
  expect(await status()).toMatchObject({ last });
  await firefox.larder.background.unload();
  const popup = await firefox.larder.openPopup();
  await expect.poll(() => readText(popup, ".backup-notice .message")).toBe("The automatic backup failed.");
  await badge().toBe("!");
  await popup.close();

  rmSync(folder);
  renameSync(`${folder} aside`, folder);
  await backUpNow();
  await badge().toBe("");
  expect(files()).toHaveLength(3);
});

test("a backup that is overdue is made after a restart, and takes the place of the oldest", async () => {
  const before = files();
  const oldest = before.toSorted(
    (a, b) => statSync(join(folder, a)).mtimeMs - statSync(join(folder, b)).mtimeMs,
  )[0];
  await sql("UPDATE note SET body = 'second'");
  // The clean-up after launch saves the whole schedule as it ends, which would undo the change.
  await log.waitFor(async () => {
    const { timers } = (await browser.storage.local.get("larder:timers"))["larder:timers"];
    return new Map(timers).get("deferred").due > Date.now() + 60_000;
  });
  await makeOverdue();
  await firefox.restart();
  await expect.poll(files).not.toContain(oldest);
  log = await firefox.larder.openPage(`${FULL_PAGE}#settings`);
  await expect.poll(async () => (await status()).running).toBe(false);
  expect(files()).toHaveLength(3);
  expect(files().filter((name) => !before.includes(name))).toHaveLength(1);
  expect(await listed()).toEqual([]);
});

test("after an uninstall, the empty log offers a restore, which brings everything back", async () => {
  await download("after.bin");
  await expect.poll(async () => (await entries())[1]?.status).toBe("finished");
  await log.click("[name=noticeRepeats]");
  await expect.poll(() => readText(log, ".toast")).toBe("Settings saved");
  await backUpNow();
  const { last } = await status();
  const [downloads, notes, kept] = [await entries(), await sql("SELECT * FROM note"), files()];

  await firefox.larder.uninstall();
  await guest.run(() => browser.downloads.erase({}));
  await firefox.install(extension);
  log = await firefox.larder.openPage(FULL_PAGE);
  await log.click(".empty-state [data-command=restore]");
  const manager = await firefox.waitForTab("manager/index.html#backup");
  await manager.waitFor(
    (bytes) => {
      const input = document.querySelector("input[name=restore]");
      const transfer = new DataTransfer();
      transfer.items.add(new File([bytes], "backup.zip"));
      if (input) input.files = transfer.files;
      return input?.dispatchEvent(new Event("change", { bubbles: true }));
    },
    new Uint8Array(readFileSync(last.path)),
  );
  await manager.click("dialog button", { text: "Restore" });
  await manager.waitFor(() => document.body.textContent.includes("The backup was restored."));

  expect(await entries()).toEqual(downloads);
  const restored = await sql("SELECT * FROM note");
  expect(restored[0].body).toBe("second");
  expect(Buffer.compare(restored[0].bytes, notes[0].bytes)).toBe(0);
  expect(await seed(log, "query", "SELECT value FROM setting WHERE key = 'noticeRepeats'")).toEqual([
    { value: "true" },
  ]);

  // The new install leaves the old one's files alone.
  await log.run(() => void (location.hash = "settings"));
  await afterRun(() => choose(log, "backups", "daily"));
  expect(files()).toHaveLength(4);
  expect(files()).toEqual(expect.arrayContaining(kept));
});
