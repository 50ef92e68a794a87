import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { importLog } from "../../../src/log/import";
import { sqliteFile, START, startLog } from "../../support/log.js";

const SAMPLES = new URL("../../../../shared/data/browser-history/", import.meta.url);
const MICROS = START * 1000;

/** Imports a file twice, and gives the entries, oldest first. */
async function imported(file, source) {
  const { db, scratch, list } = await startLog();
  const report = await importLog(db, scratch, file);
  expect(report).toMatchObject({ source: { key: source }, duplicates: 0, skipped: 0 });
  expect(await importLog(db, scratch, file)).toMatchObject({ added: 0, duplicates: report.added });
  return (await list()).reverse();
}

test("places.sqlite gives each visit of a download, and the outcome of a URL's last", async () => {
  const file = sqliteFile(`
    CREATE TABLE moz_places (id INTEGER PRIMARY KEY, url);
    CREATE TABLE moz_historyvisits (id INTEGER PRIMARY KEY, from_visit, place_id, visit_date, visit_type);
    CREATE TABLE moz_anno_attributes (id INTEGER PRIMARY KEY, name);
    CREATE TABLE moz_annos (place_id, anno_attribute_id, content, dateAdded);
    INSERT INTO moz_places VALUES (1, 'https://a.test/page'), (2, 'https://me:pw@a.test/a.zip'), (3, 'https://a.test/b'), (4, 'https://a.test/c');
    INSERT INTO moz_historyvisits VALUES (1, 0, 1, ${MICROS}, 1), (2, 0, 2, ${MICROS}, 7), (3, 1, 2, ${MICROS + 60e6}, 7), (4, 0, 4, ${MICROS + 180e6}, 7);
    INSERT INTO moz_anno_attributes VALUES (5, 'downloads/destinationFileURI'), (6, 'downloads/metaData');
    INSERT INTO moz_annos VALUES
      (2, 5, 'file:///home/me/caf%C3%A9.zip', 0), (2, 6, '{"state":1,"endTime":${START + 62_000},"fileSize":5000}', 0),
      (3, 5, 'file:///C:/Users/b.exe', ${MICROS + 120e6}), (3, 6, '{"state":8}', 0), (4, 6, '{broken', 0);`);
  expect(await imported(file, "logSourcePlaces")).toMatchObject([
    { name: "a.zip", url: "https://a.test/a.zip", status: "unknown", size: null, startTime: START },
    {
      name: "café.zip",
      path: "/home/me/café.zip",
      page: "https://a.test/page",
      status: "finished",
      size: 5000,
      speed: 2500,
    },
    { path: "C:\\Users\\b.exe", status: "failed", error: "blocked", startTime: START + 120_000 },
    { name: "c", status: "unknown" },
  ]);
});

test("downloads.sqlite", async () => {
  const file = sqliteFile(`
    CREATE TABLE moz_downloads (name, source, target, startTime, endTime, state, referrer, currBytes, maxBytes, mimeType);
    INSERT INTO moz_downloads VALUES
      ('a.zip', 'http://a.test/1', 'file:///tmp/a.zip', ${MICROS}, ${MICROS + 1e6}, 1, 'http://a.test/', 700, -1, 'application/zip'),
      ('b', 'http://a.test/2', 'file://server/share/b', ${MICROS + 5e6}, 0, 3, NULL, 10, 90, '');`);
  expect(await imported(file, "logSourceOldFirefox")).toMatchObject([
    {
      name: "a.zip",
      status: "finished",
      size: 700,
      duration: 1000,
      page: "http://a.test/",
      mime: "application/zip",
    },
    { path: "\\\\server\\share\\b", status: "canceled", size: 90, received: 10, endTime: null, speed: null },
  ]);
});

test("downloadlogger.sqlite, which starts in microseconds and ends in milliseconds", async () => {
  const file = sqliteFile(`
    CREATE TABLE items (source TEXT, size INTEGER, startTime INTEGER, endTime INTEGER, speed REAL, status INTEGER);
    INSERT INTO items VALUES ('http://a.test/a%20b.iso', 9000, ${MICROS}, ${START + 3000}, 2999.6, 1),
      ('http://a.test/a%20b.iso', 9000, ${MICROS}, ${START + 3000}, 2999.6, 1), ('http://a.test/c', -1, ${MICROS + 9e6}, 0, 0.0, 0);`);
  expect(await imported(file, "logSourceDownloadLogger")).toMatchObject([
    { name: "a b.iso", status: "finished", startTime: START, endTime: START + 3000, speed: 3000 },
    { status: "unknown", size: null, endTime: null, speed: null },
  ]);
});

test("Chrome's History, old and new", async () => {
  const old = sqliteFile(`
    CREATE TABLE downloads (id, full_path, url, start_time, received_bytes, total_bytes, state);
    INSERT INTO downloads VALUES (1, '/home/a.exe', 'http://a.test/a', 1306139730, 12, 0, 1);`);
  expect(await imported(old, "logSourceChrome")).toMatchObject([
    { name: "a.exe", status: "finished", size: 12, startTime: 1306139730000, endTime: null, speed: null },
  ]);
  const time = (BigInt(START) + 11644473600000n) * 1000n + 999n;
  const recent = sqliteFile(`
    CREATE TABLE downloads (id, target_path, start_time, end_time, received_bytes, total_bytes, state, interrupt_reason, referrer, tab_url, mime_type);
    CREATE TABLE downloads_url_chains (id, chain_index, url);
    INSERT INTO downloads VALUES (1, 'C:\\d\\a.msi', ${time}, ${time + 500_000n}, 100, 100, 1, 0, '', 'https://a.test/', 'x/y'),
      (2, '', ${time + 9_000_000n}, 0, 5, 0, 4, 22, '', '', '');
    INSERT INTO downloads_url_chains VALUES (1, 1, 'https://cdn.test/a'), (1, 0, 'https://a.test/get'), (2, 0, 'https://a.test/b.pdf');`);
  expect(await imported(recent, "logSourceChrome")).toMatchObject([
    { name: "a.msi", url: "https://a.test/get", page: "https://a.test/", startTime: START, speed: 200 },
    { name: "b.pdf", status: "failed", error: "network", size: null, received: 5 },
  ]);
});

test("some other database is refused", async () => {
  const { db, scratch } = await startLog();
  await expect(importLog(db, scratch, sqliteFile("CREATE TABLE downloads (x)"))).rejects.toThrow(
    "logErrorUnknownFile",
  );
});

describe.skipIf(!existsSync(SAMPLES))("real files in ../shared/data/browser-history", () => {
  test.each([
    [
      "chrome-History",
      "logSourceChrome",
      [{ name: "funcats_scr.exe", size: 1132155, startTime: 1306139730000 }, { name: "Cats Demo.exe" }],
    ],
    [
      "chrome-History-59.0.3071.86",
      "logSourceChrome",
      [{ size: 3080192, startTime: 1516543731811, duration: 851 }],
    ],
    [
      "firefox-downloads.sqlite",
      "logSourceOldFirefox",
      [{ size: 15974599, startTime: 1374173999312, duration: 79266 }],
    ],
    ["firefox-places.sqlite", "logSourcePlaces", []],
  ])("%s", async (name, source, entries) => {
    expect(await imported(new Blob([readFileSync(new URL(name, SAMPLES))]), source)).toMatchObject(entries);
  });
});
