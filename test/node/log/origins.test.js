import { expect, test } from "vitest";
import { importLog } from "../../../src/log/import";
import { mayBeNeverLogged, saveSettings } from "../../../src/log/settings";
import { cleanUrl } from "../../../src/log/urls";
import { LOG_DATABASE } from "../../../src/shared/protocol";
import messages from "../../../src/_locales/en/log.json";
import { startLog } from "../../support/log.js";

test.each([
  ["data:text/plain,secret", "data:text/plain,"],
  ["DATA:image/png;name=secret;base64,c2VjcmV0", "data:image/png,"],
  [" data:text/html,secret", "data:text/html,"],
  ["data:,secret", "data:,"],
  ["data:secret", "data:,"],
  ["data:text/plain,secret…abc", "data:text/plain,"],
  ["view-source:data:text/html,secret", "data:text/html,"],
])("%s is kept as its type and a hash", (url, start) => {
  const clean = cleanUrl(url);
  expect(clean.replace(/…[0-9a-z]+$/, "")).toBe(start);
  expect(cleanUrl(clean)).toBe(clean);
  expect(cleanUrl(`${url}2`)).not.toBe(clean);
});

test.each([
  ["data:,…1", null, true],
  ["blob:resource://pdf.js/1", null, true],
  ["blob:null/1", null, true],
  ["blob:null/1", "https://a.test/", false],
  ["blob:https://a.test/1", null, false],
  ["blob:moz-extension://1/2", null, false],
])("%s from %s may be from a never-log site: %s", (url, page, expected) => {
  expect(mayBeNeverLogged({ neverLog: ["b.test"] }, { url, page })).toBe(expected);
  expect(mayBeNeverLogged({ neverLog: [] }, { url, page })).toBe(false);
});

test("an import leaves out a hidden origin, and a restore brings it back with its notes", async () => {
  const [old, log] = [await startLog(), await startLog()];
  const notes = { container: "firefox-container-2", fileState: "deleted" };
  await old.add([{ url: "blob:resource://pdf.js/1", ...notes }]);
  const file = await old.storage.exportDatabase(LOG_DATABASE);
  await saveSettings(log.db, { neverLog: ["b.test"] });
  const { skips } = await importLog(log.db, log.scratch, file);
  expect(skips).toMatchObject([{ reason: { key: "logSkipHiddenOrigin" } }]);
  await importLog(log.db, log.scratch, file, { restoreSettings: true });
  expect(await log.list()).toMatchObject([{ site: "PDF viewer", ...notes }]);
});

test.each(["Name,URL,Date", "File;Link;Added", "Name,Size,startTime"])(
  "another add-on's CSV with %s is told which columns it needs",
  async (headings) => {
    const { db, scratch } = await startLog();
    const { key } = await importLog(db, scratch, new Blob([`${headings}\na,b,c\n`])).catch((error) => error);
    expect(messages[key].message).toMatch(/needs two.*“url”.*“startTime”/);
  },
);
