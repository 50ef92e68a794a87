import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { CommitJournal } from "../../../src/engine/pages/commit-journal.ts";
import { decodeHead } from "../../../src/shared/format/records.ts";
import { LOG_OWNER } from "../../../src/shared/protocol.ts";
import { crashEverywhere, makePlan } from "../../support/crash-model.js";
import { FakeArea, TestLarder } from "../../support/node.js";
import { FakeFileSystem } from "../../support/node/file-system.js";
import { add, all, holdStorage, roundTrips, until } from "../../support/node/scene.js";

afterEach(() => void vi.restoreAllMocks().useRealTimers().unstubAllGlobals());

/** A profile, which by default keeps its journal on and never writes it out by itself. */
function start({ area, files = new FakeFileSystem(), limits = { journalMs: 1e9 } } = {}) {
  vi.stubGlobal("navigator", files.navigator);
  const larder = new TestLarder({ area, limits });
  onTestFinished(() => larder.crash());
  const heads = () =>
    larder.area.keys(/\/head$/).map((key) => decodeHead(key, larder.area.items.get(key), "It"));
  /** What a crash now would leave, as a new profile. */
  const survivor = () => start({ area: new FakeArea(larder.area.items), files: files.copy() });
  return { larder, files, heads, survivor, storage: larder.connect() };
}

/** Commits until the journal is on, and leaves the table empty and stored. */
async function warm({ storage, heads }, options) {
  const db = await storage.openDatabase("test", options);
  await db.query("CREATE TABLE t (x)");
  while (!heads().some(({ journal }) => journal))
    await db.executeSimpleSQL("INSERT INTO t VALUES (0); DELETE FROM t").then(() => db.flush());
  await db.flush();
  return db;
}

const rowsIn = async ({ storage }) => all(await storage.openDatabase("test"));

describe("a commit in the journal", () => {
  it("is answered without storage.local, survives a crash, and is replayed once", async () => {
    const profile = start();
    const db = await warm(profile);
    holdStorage(profile.larder);
    for (const x of [1, 2, 3]) await add(db, x);
    const second = profile.survivor();
    const reopened = await second.storage.openDatabase("test");
    expect(await all(reopened)).toEqual([1, 2, 3]);
    await reopened.query("DELETE FROM t WHERE x = 2");
    expect(await rowsIn(second.survivor())).toEqual([1, 3]);
  });

  it("is in an export, a backup and the listed size", async () => {
    const profile = start();
    const { storage } = profile;
    const db = await warm(profile);
    await add(db, "x".repeat(20_000));
    const file = await storage.exportDatabase("test");
    expect((await storage.listDatabases())[0].size).toBe(file.size);
    await storage.importDatabase("exported", file);
    await storage.backupDatabaseFile("test", "copy");
    for (const name of ["exported", "copy"])
      expect((await all(await storage.openDatabase(name))).length).toBe(1);
  });

  it("is in storage.local after flush()", async () => {
    const profile = start();
    const db = await warm(profile);
    await add(db, 1);
    await db.flush();
    const survivor = profile.survivor();
    for (const file of survivor.files.files.values()) file.size = 0;
    expect(await rowsIn(survivor)).toEqual([1]);
  });

  it("is dropped, with all behind it, if it is torn or spoiled", async () => {
    const profile = start();
    const db = await warm(profile);
    const ends = [];
    for (const x of [1, 2, 3]) await add(db, x).then(() => ends.push(profile.files.bytes));
    for (const [harm, rows] of [
      [(file) => (file.size = ends[2] - 1), [1, 2]],
      [(file) => file.bytes[ends[1] - 5]++, [1]],
    ]) {
      const survivor = profile.survivor();
      survivor.files.files.forEach(harm);
      expect(await rowsIn(survivor)).toEqual(rows);
    }
  });

  it.each(["import", "delete"])("is never applied after an %s", async (how) => {
    const profile = start();
    const { storage } = profile;
    const db = await warm(profile);
    const empty = await storage.exportDatabase("test");
    await add(db, "old");
    const before = profile.files.copy();
    if (how === "delete") await storage.deleteDatabase("test");
    await storage.importDatabase("test", empty);
    expect([profile.files.files.size, profile.heads().length]).toEqual([0, 1]);
    expect(await rowsIn(start({ area: new FakeArea(profile.larder.area.items), files: before }))).toEqual([]);
  });

  it("outlasts a write that storage.local refuses", async () => {
    const profile = start();
    const db = await warm(profile);
    await add(db, 1);
    profile.larder.area.before = (operation) => operation === "set" && Promise.reject(new Error("No room"));
    await db.flush();
    await expect(add(db, 2)).rejects.toMatchObject({ result: 10 });
    profile.larder.area.before = undefined;
    expect(await rowsIn(profile)).toEqual([1]);
  });
});

describe("the journal", () => {
  it("empties by itself, and leaves a head that does not name it", async () => {
    const profile = start({ limits: { journalMs: 200 } });
    const db = await warm(profile);
    await add(db, 1);
    await until(() => expect([profile.files.bytes, profile.heads()[0].journal]).toEqual([0, undefined]));
    expect(await rowsIn(start({ area: new FakeArea(profile.larder.area.items) }))).toEqual([1]);
  });

  it("is bounded: while storage stalls, commits come to wait for that", async () => {
    const journalBytes = 50_000;
    const profile = start({ limits: { journalMs: 1e9, journalBytes } });
    const db = await warm(profile);
    const reader = await profile.storage.openDatabase("test");
    const release = holdStorage(profile.larder);
    let answered = 0;
    const writing = (async () => {
      for (; answered < 40; answered++) await add(db, answered);
    })();
    for (let seen; seen !== answered; await roundTrips(reader)) seen = answered;
    expect(answered).toBeGreaterThan(5);
    expect(answered).toBeLessThan(15);
    const [stalled, kept] = [profile.survivor(), answered];
    expect((await rowsIn(stalled)).length).toBe(kept);
    release();
    await writing;
    expect(profile.files.bytes).toBeLessThanOrEqual(2 * journalBytes);
  });

  it.each([
    ["is full", () => 100],
    ["fails", () => JSON.parse("")],
  ])("gives way to storage.local when the file system %s", async (_, fail) => {
    const profile = start();
    const db = await warm(profile);
    await add(db, 1);
    profile.files.before = (operation) => (operation === "write" ? fail() : undefined);
    for (const x of [2, 3, 4]) await add(db, x);
    expect(await rowsIn(profile.survivor())).toEqual([1, 2, 3, 4]);
  });

  it("is missed aloud, once, and not by maintenance, if it has gone after a crash", async () => {
    const profile = start();
    await add(await warm(profile), 1);
    const survivor = start({ area: new FakeArea(profile.larder.area.items) });
    await survivor.storage.maintain();
    await expect(rowsIn(survivor)).rejects.toMatchObject({
      result: 10,
      message: expect.stringMatching(/may have lost/),
    });
    expect(await rowsIn(survivor)).toEqual([]);
  });

  it("keeps its database from opening while it cannot be read", async () => {
    const profile = start();
    await add(await warm(profile), 1);
    const survivor = profile.survivor();
    survivor.files.before = () => JSON.parse("");
    await expect(rowsIn(survivor)).rejects.toMatchObject({ result: 10 });
    survivor.files.before = undefined;
    expect(await rowsIn(survivor)).toEqual([1]);
  });

  it("is not used for the download log, which other workers read from storage.local", async () => {
    const { larder, files } = start();
    const log = await larder.connectAs(LOG_OWNER).openDatabase("downloads");
    await log.query("CREATE TABLE t (x)");
    for (let x = 0; x < 10; x++) await add(log, x);
    expect(files.files.size).toBe(0);
  });

  it("of version 1 is replayed from its sample", async () => {
    const json = gunzipSync(readFileSync(new URL("../../fixtures/journal-1.json.gz", import.meta.url)));
    const revive = (_, value) =>
      value?.$bytes ? new Uint8Array(Buffer.from(value.$bytes, "base64")) : value;
    const { items, files } = JSON.parse(json, revive);
    const profile = start({ area: new FakeArea(items), files: new FakeFileSystem(new Map(files)) });
    expect(await rowsIn(profile)).toEqual(["stored", "journaled", "żółw"]);
  });
});

describe("the crash model, with a journal,", { tags: ["heavy"], timeout: 600_000 }, () => {
  it("keeps every promise at each of over 500 points", async () => {
    let points = 0;
    for (let seed = 201; seed <= 220 && points <= 500; seed++)
      points += await crashEverywhere(makePlan(seed, 60), true);
    expect(points).toBeGreaterThan(500);
  });

  it("catches a replay that stops one record short", async () => {
    const { recover } = CommitJournal.prototype;
    vi.spyOn(CommitJournal.prototype, "recover").mockImplementation(async function (mark) {
      const records = (await recover.call(this, mark)).slice(0, -1);
      this.version = records.at(-1)?.to ?? mark.version;
      return records;
    });
    await expect(crashEverywhere(makePlan(202, 60), true)).rejects.toThrow(/Found the state after step/);
  });
});
