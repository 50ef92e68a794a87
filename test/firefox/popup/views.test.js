// Statistics, settings, import, export, notices and failures; and axe-core on each, light and dark.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { launch, serve } from "../../support/firefox/index.js";
import {
  axeViolations,
  choose,
  chooseFile,
  FULL_PAGE,
  readNames,
  readText,
  seed,
} from "../../support/popup/index.js";

const MB = 1024 ** 2;

function entry(name, site, daysAgo, hour, megabytes, seconds, more) {
  const date = new Date();
  date.setDate(date.getDate() - daysAgo);
  const startTime = date.setHours(hour, 0, 0, 0);
  const duration = seconds * 1000;
  const url = `https://${site}/${name}`;
  return {
    name,
    url,
    status: "finished",
    startTime,
    endTime: startTime + duration,
    size: megabytes * MB,
    duration,
    ...more,
  };
}

const ENTRIES = [
  entry("a.pdf", "example.com", 1, 9, 30, 3),
  entry("b.pdf", "example.com", 2, 21, 10, 5),
  entry("c.zip", "example.org", 3, 9, 500, 1, { status: "failed", error: "network" }),
  entry("a.pdf", "example.com", 40, 21, 8, 4),
];

let firefox, seeder, page;

beforeAll(async () => {
  firefox = await launch();
  await firefox.chrome(() => window.resizeTo(1280, 800));
  seeder = await firefox.larder.openPage(`${FULL_PAGE}#import`);
});
afterAll(() => firefox?.close());
beforeEach(async () => {
  await seed(seeder, "clear");
  await seed(seeder, "add", ENTRIES);
});
afterEach(async () => {
  await page.close();
  expect(await firefox.errors()).toEqual([]);
});

const open = async (view) => (page = await firefox.larder.openPage(`${FULL_PAGE}#${view}`));
const text = (selector) => expect.poll(() => readText(page, selector));
const texts = (selector) =>
  page.run(
    (selector) =>
      [...document.querySelectorAll(selector)].map((each) => each.textContent.replace(/\s/g, " ")),
    selector,
  );
const logged = async () =>
  (await seed(seeder, "query", "SELECT name FROM entry ORDER BY name")).map(({ name }) => name);

async function expectAccessible(selector) {
  await page.waitFor((selector) => document.querySelector(selector), selector);
  for (const scheme of ["dark", "light"]) {
    await firefox.setColorScheme(scheme);
    await page.waitFor((scheme) => matchMedia(`(prefers-color-scheme: ${scheme})`).matches, scheme);
    expect(await axeViolations(page), `${selector}, ${scheme}`).toEqual([]);
  }
}

test.each(["popup", "full page"])("every view of the %s is accessible", async (where) => {
  page = where === "popup" ? await firefox.larder.openPopup() : await open("downloads");
  if (where === "popup") await page.click("[data-command=filters]");
  await choose(page, "period", "custom");
  await page.click(".entry input");
  await expectAccessible(".selecting");
  await page.click("[data-command=entry-menu]");
  await expectAccessible("[role=menu]");
  await page.click("[data-command=details]");
  await expectAccessible("dialog");
  await page.click("dialog button");
  await page.click("[data-command=delete-selection]");
  await expectAccessible(".toast button");
  await page.click(".toast button", { text: "Undo" });
  await page.click("a[href='#statistics']");
  await expectAccessible(".totals");
  await page.click("a[href='#settings']");
  await expectAccessible("[name=retention]");
});

test("statistics add up, follow the filter and the log, and lead to the entries", async () => {
  await open("statistics");
  await expect.poll(() => texts(".totals dd")).toEqual(["4", "48 MB", "4 MB/s", "75%"]);
  expect((await texts(".hours li .visually-hidden")).filter((hour) => !hour.includes("Unknown"))).toEqual([
    "9 AM: 10 MB/s",
    "9 PM: 2 MB/s",
  ]);
  expect(await texts(".hours .caption")).toEqual(["Fastest in the hour from 9 AM, at 10 MB/s"]);
  expect(await texts(".volume li")).toHaveLength(40);
  expect(await texts(".volume .column")).toHaveLength(3);
  expect(await texts(".sites li")).toEqual([
    "example.com 3 downloads · 48 MB",
    "example.org 1 download · 0 bytes",
  ]);
  expect((await texts(".kinds .label"))[0]).toBe("Documents");

  await choose(page, "period", "week");
  await text(".totals .bytes dd").toBe("40 MB");
  await seed(seeder, "add", [entry("d.zip", "example.org", 1, 3, 2, 1)]);
  await text(".totals .bytes dd").toBe("42 MB");
  await page.click(".sites button", { text: "example.org" });
  await expect.poll(() => readNames(page)).toEqual(["d.zip", "c.zip"]);
});

test("a shorter retention says how much it will delete, and waits for a yes", async () => {
  await open("settings");
  for (const answer of ["Cancel", "Delete"]) {
    expect(await seed(seeder, "query", "SELECT * FROM setting")).toEqual([]);
    await choose(page, "retention", "30");
    await page.click("[data-command=save-retention]");
    await text("dialog h2").toBe("Delete 1 older entry?");
    if (answer === "Cancel") await expectAccessible("dialog");
    await page.click("dialog button", { text: answer });
  }
  await expect.poll(logged).toEqual(["a.pdf", "b.pdf", "c.zip"]);
});

test("a site that is never to be logged is checked, kept, obeyed and removable", async () => {
  const server = await serve({ "/secret.bin": Buffer.alloc(10) });
  const download = async (options) => {
    const id = await page.run((options) => browser.downloads.download(options), options);
    await page.waitFor(async (id) => (await browser.downloads.search({ id }))[0].state === "complete", id);
  };
  try {
    await open("settings");
    await page.click("[name=site]");
    await page.type("not a site\n");
    await text(".problem").toContain("“not a site” is not a site");
    await expectAccessible("[aria-invalid=true]");
    await page.press("Control+a");
    await page.type(`${server.url("/x")}\n`);
    await text(".never-log").toBe("127.0.0.1");
    await download({ url: server.url("/secret.bin"), filename: "unlogged.bin" });

    await page.click(".never-log button");
    await text(".never-log").toBe("");
    await download({ url: server.url("/secret.bin"), filename: "logged.bin" });
    await expect.poll(logged).toEqual(["a.pdf", "a.pdf", "b.pdf", "c.zip", "logged.bin"]);
  } finally {
    await server.close();
  }
});

test("the popup's filter is exported in each format, and each file imports again", async () => {
  const popup = await firefox.larder.openPopup();
  await popup.click("input[type=search]");
  await popup.type("pdf");
  await popup.click("[data-command=menu]");
  await popup.click("[data-command=export]");
  page = await firefox.waitForTab("#export");
  await text(".scope").toContain("3 entries match");

  const files = {};
  for (const format of ["csv", "json", "sqlite"]) {
    await page.click(`[value=${format}]`);
    await page.click("[data-command=start-export]");
    await text(".message-bar").toMatch(new RegExp(`^Exported larder-downloads-[\\d-]+\\.${format} `));
    await expect
      .poll(() => seed(seeder, "query", `SELECT status FROM entry WHERE name LIKE '%.${format}'`))
      .toEqual([{ status: "finished" }]);
    const name = readdirSync(firefox.downloads).find((each) => each.endsWith(format));
    files[name] = new Uint8Array(readFileSync(join(firefox.downloads, name)));
  }
  await expectAccessible(".message-bar");

  await page.click("a[href='#import']");
  for (const [name, bytes] of Object.entries(files)) {
    await seed(seeder, "clear");
    await chooseFile(page, name, bytes);
    await text(".message-bar").toMatch(new RegExp(`^Added 3 downloads.\\s+${name}`));
    expect(await logged()).toEqual(["a.pdf", "a.pdf", "b.pdf"]);
    await chooseFile(page, name, bytes);
    await text(".message-bar").toContain("Added 0 downloads. 3 were already in the log.");
  }
});

test("import asks about an ambiguous file, reports skipped rows, and names a wrong file", async () => {
  await open("import");
  const csv = [
    "name,url,status,startTime",
    "x.txt,https://example.com/x,finished,03/04/2021 10:00 UTC",
    "y.txt,https://example.com/y,finished,some day",
  ];
  await chooseFile(page, "history.csv", csv.join("\n"));
  await expectAccessible(".question");
  await page.click(".question input");
  await page.click(".question button");
  await text(".message-bar").toContain("Added 1 download. 1 row was skipped.");
  expect((await texts(".skips td"))[0]).toBe("3");
  await expectAccessible(".skips");

  await chooseFile(page, "<b>cat.png", new Uint8Array([137, 80, 78, 71, 0, 0, 0, 1]));
  await text(".message-bar.error").toMatch(/^Could not import <b>cat\.png\. \w+/);
  expect(await logged()).toHaveLength(5);
});

test("a long import shows its progress, and can be stopped", async () => {
  await open("import");
  const line = (at) =>
    `${at}.txt,https://example.com/${at},finished,${new Date(1.6e12 + at * 1000).toISOString()}`;
  const lines = Array.from({ length: 50_000 }, (_, at) => line(at));
  // Clicked from inside, at the first sign of progress, however fast the machine is.
  await page.run(() =>
    new MutationObserver(() => {
      if (document.querySelector(".job progress")?.value > 0)
        document.querySelector("[data-command=stop]").click();
    }).observe(document.body, { subtree: true, attributes: true }),
  );
  await chooseFile(page, "long.csv", ["name,url,status,startTime", ...lines].join("\n"));
  await text(".message-bar").toContain("The import was stopped.");
  expect((await seed(seeder, "query", "SELECT count(*) AS n FROM entry"))[0].n).toBeLessThan(50_000);
});

test("a pending request shows as a notice that leads to the manager, until it is answered", async () => {
  const guest = await firefox.installGuest();
  await open("downloads");
  await guest.run(({ connect }) =>
    connect()
      .openDownloadLog()
      .catch(() => {}),
  );
  await text(".notices .message").toBe("An extension asks to read your download log.");
  await expectAccessible(".notices");
  await page.click(".notices button");
  const manager = await firefox.waitForTab("manager/index.html");
  await manager.run(
    (owner) => browser.runtime.sendMessage({ admin: "policy", owner, change: { log: "denied" } }),
    guest.id,
  );
  await text(".notices").toBeUndefined();
  await manager.close();
});

test("a failed write is reported, shows a notice, and loses no entry", async () => {
  await open("downloads");
  await text(".count").toBe("4 downloads");
  await firefox.larder.background.run(() => {
    window.realSet = browser.storage.local.set;
    browser.storage.local.set = () => Promise.reject(new Error("The disk is full"));
  });
  await page.press("ArrowDown", "Delete");
  await text(".toast.error").toContain("Could not delete");
  await text(".notices .message").toBe("Larder could not save some data.");
  await firefox.larder.background.run(() => void (browser.storage.local.set = window.realSet));
  await expectAccessible(".toast.error");
  expect(await readNames(page)).toHaveLength(4);

  await page.press("Delete");
  await text(".count").toBe("3 downloads");
});

test("a log that cannot be read says why, and the page recovers when it is mended or deleted", async () => {
  await seed(seeder, "query", "ALTER TABLE tracking RENAME TO lost");
  await open("downloads");
  await text(".empty-state [role=alert]").toContain("no such table: tracking");
  await expectAccessible(".empty-state");
  await seed(seeder, "query", "ALTER TABLE lost RENAME TO tracking");
  await text(".count").toBe("4 downloads");

  await seed(seeder, "remove");
  await text(".empty-state h2").toBe("No downloads yet");
});
