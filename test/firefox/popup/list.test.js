// Searching, sorting, selecting, deleting and scrolling, on invented entries.
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { scrollThrough } from "../../../bench/log-probes.js";
import { launch } from "../../support/firefox/index.js";
import { choose, FULL_PAGE, readNames, readRows, readText, seed } from "../../support/popup/index.js";

const F10 = "\uE03A";
const DAY = 86_400_000;
const MARKUP = `<img src=x onerror="document.title='hacked'">$1{name}.png`;

const entry = (name, site, daysAgo, size, more) => ({
  name,
  url: `https://${site}/${encodeURIComponent(name)}`,
  status: "finished",
  startTime: Date.now() - daysAgo * DAY,
  size,
  duration: 1000,
  ...more,
});

const ENTRIES = [
  entry("Résumé.pdf", "docs.example.com", 3, 5000),
  entry("100%_it's.zip", "files.example.org", 4, 9000, { status: "failed", error: "file" }),
  entry("1000 items.zip", "files.example.org", 20, 7000),
  entry(MARKUP, "example.net", 100, 1000),
  entry("old.mp3", "example.net", 900, null, { url: "blob:https://example.net/1", duration: null }),
];
const [RESUME, PERCENT, ITEMS, , OLD] = ENTRIES.map(({ name }) => name);
const ALL = ENTRIES.map(({ name }) => name);

let firefox, seeder, page;

beforeAll(async () => {
  firefox = await launch();
  await firefox.chrome(() => window.resizeTo(1280, 800));
  seeder = await firefox.larder.openPage(`${FULL_PAGE}#import`);
});
afterAll(() => firefox?.close());
afterEach(async () => {
  await page.close();
  expect(await firefox.errors()).toEqual([]);
});

const names = () => expect.poll(() => readNames(page));
const text = (selector) => expect.poll(() => readText(page, selector));
const row = (index) => `[aria-rowindex="${index + 2}"]`;

async function reset(...args) {
  await seed(seeder, "clear");
  await seeder.run(() => browser.storage.session.remove("lastDeletion"));
  await seed(seeder, ...args);
}

async function search(words) {
  await page.press("Control+f", "Backspace");
  await page.type(words);
}

describe("a few entries", () => {
  beforeEach(async () => {
    await reset("add", ENTRIES);
    page = await firefox.larder.openPage(FULL_PAGE);
    await names().toEqual(ALL);
  });

  test("markup stays text, and what is unknown says so", async () => {
    expect((await readRows(page))[4]).toMatchObject({
      size: "Unknown",
      speed: "Unknown",
      end: "Unknown",
      buttons: [],
    });
    await page.click(`${row(3)} .name`, { count: 2 });
    await text("dialog h2").toBe(MARKUP);
    expect(await readText(page, "dialog dl")).toContain("1 kB (1,000 bytes)");
    expect(await page.run(() => [document.title, document.querySelector("main img")])).toEqual([
      "Download log",
      null,
    ]);
  });

  test("search narrows as you type, ignores case and accents, and takes signs as text", async () => {
    await page.type("RESUME");
    await names().toEqual([RESUME]);
    await text(".count").toBe("1 match");
    await search("example.org");
    await names().toEqual([PERCENT, ITEMS]);
    await search("0%_it'");
    await names().toEqual([PERCENT]);
    await page.type('"');
    await text(".empty-state h2").toBe("No downloads match");
    await page.click(".empty-state button");
    await names().toEqual(ALL);
  });

  test("filters combine, and can be cleared", async () => {
    await choose(page, "kind", "archive");
    await names().toEqual([PERCENT, ITEMS]);
    await choose(page, "status", "finished");
    await names().toEqual([ITEMS]);
    await page.click("[data-command=clear-filters]");
    await names().toEqual(ALL);
    await choose(page, "period", "week");
    await names().toEqual([RESUME, PERCENT]);
    await choose(page, "period", "custom");
    await choose(page, "lastDay", new Date(Date.now() - 50 * DAY).toISOString().slice(0, 10));
    await names().toEqual([MARKUP, OLD]);
    await page.click("[data-command=clear-filters]");
    await names().toEqual(ALL);
    await page.click(`${row(1)} .name`, { button: 2 });
    await page.click("[data-command=site]");
    await names().toEqual([PERCENT, ITEMS]);
  });

  test("the headings and the sort menu change the order", async () => {
    await page.click(".headings .size button");
    await names().toEqual([PERCENT, ITEMS, RESUME, MARKUP, OLD]);
    await page.click(".headings .size button");
    await names().toEqual([OLD, MARKUP, RESUME, ITEMS, PERCENT]);
    expect(await readText(page, "[aria-sort=ascending]")).toBe("Size");
    await choose(page, "sort", "time_up");
    await names().toEqual(ALL.toReversed());
  });

  test("the keyboard alone selects, deletes, undoes and works the menu", async () => {
    await page.press("ArrowDown", "ArrowDown", "Shift+ArrowDown", "End", "Space");
    await text(".count").toBe("3 selected");
    await page.press("Delete");
    await names().toEqual([RESUME, MARKUP]);
    await page.press("Home", "Delete");
    await names().toEqual([MARKUP]);
    await page.press("Control+z");
    await names().toEqual([RESUME, MARKUP]);
    await page.press("Control+z");
    await names().toEqual(ALL);

    await page.press("Home", "Tab", "Tab", "Enter");
    await page.waitFor(() => document.activeElement.role === "menuitem");
    await page.press("ArrowUp", "Enter");
    await names().toEqual(ALL.slice(1));
    expect(await page.run(() => document.activeElement.role)).toBe("grid");
  });

  test("a menu and a dialog close with Escape, and give the focus back", async () => {
    await page.press("ArrowDown", "ArrowDown", `Shift+${F10}`);
    await page.waitFor(() => document.activeElement.role === "menuitem");
    await page.press("Escape", "Enter");
    await text("dialog h2").toBe(PERCENT);
    await page.press("Escape");
    await page.waitFor(
      () => !document.querySelector("dialog, [role=menu]") && document.activeElement.role === "grid",
    );
  });

  test("Ctrl+C copies the entry's link, which finds it when pasted", async () => {
    await page.press("ArrowDown", "ArrowDown", "Control+c");
    await text(".toast").toBe("Link copied");
    await page.press("Control+f", "Control+v");
    await names().toEqual([PERCENT]);
  });

  test("select all means the matches, less those unticked", async () => {
    await page.type("example.net");
    await names().toEqual([MARKUP, OLD]);
    await page.press("ArrowDown", "Control+a");
    await page.click(`${row(1)} input`);
    await text(".count").toBe("1 selected");
    await page.click("[data-command=delete-selection]");
    await names().toEqual([OLD]);
    await page.click(`${row(0)} input`);
    await search("");
    await names().toEqual([RESUME, PERCENT, ITEMS, OLD]);
    await text(".count").toBe("4 downloads");
  });

  test("deleting all finished, or all, asks first, and can be undone from the next popup", async () => {
    const sweep = async (command, answer) => {
      await page.click("[data-command=menu]");
      await page.click(`[data-command=${command}]`);
      await page.click("dialog button", { text: answer });
    };
    await sweep("delete-all", "Cancel");
    await sweep("delete-finished", "Delete");
    await names().toEqual([PERCENT]);
    await text(".toast [role=status]").toBe("Deleted 4 entries");
    await page.click(".toast button", { text: "Undo" });
    await names().toEqual(ALL);

    await sweep("delete-all", "Delete");
    await text(".toast [role=status]").toBe("Deleted 5 entries");
    await page.close();
    page = await firefox.larder.openPopup();
    await page.click(".toast button", { text: "Undo" });
    await names().toEqual(ALL);
  });
});

describe("a long log", () => {
  const COUNT = 3000;
  beforeAll(() => reset("invent", { count: COUNT, days: 100, end: Date.now() - DAY }));
  beforeEach(async () => {
    page = await firefox.larder.openPage(FULL_PAGE);
    await text(".count").toBe("3,000 downloads");
  });

  /** Waits for the row at `index`, checks that every row is the right entry, and gives their number. */
  async function expectRowsAround(index) {
    await page.waitFor(
      (row) => document.querySelector(row) && !document.querySelector(".placeholder"),
      row(index),
    );
    const rows = await readRows(page);
    for (const each of rows) expect(each.name).toContain(` ${COUNT - 1 - each.index}.`);
    expect(rows.length).toBeLessThan(40);
  }

  const scrollToRow = (index) =>
    page.run((index) => void (document.querySelector(".grid").scrollTop = 54 * index), index);

  test("scrolling reaches every part, and holds few rows", async () => {
    for (const index of [1500, 1530, 1460, 2800, 70]) {
      await scrollToRow(index);
      await expectRowsAround(index);
    }
    await page.press("ArrowDown", "End");
    await expectRowsAround(COUNT - 1);
    await page.press("Home");
    await expectRowsAround(0);
  });

  test("a range can span rows that were never shown", async () => {
    await page.click(`${row(2)} .name`);
    await scrollToRow(1000);
    await page.click(`${row(1001)} .name`, { shiftKey: true });
    await text(".count").toBe("1,000 selected");
  });

  test("a new entry at the top moves neither the view nor the cursor", async () => {
    await scrollToRow(500);
    await page.click(`${row(503)} .name`);
    const cursor = () =>
      page.run(() => {
        const row = document.querySelector(".current");
        return [row.id, row.getBoundingClientRect().top];
      });
    const before = await cursor();
    await seed(seeder, "add", [entry("new.txt", "example.com", 0, 1)]);
    await text(".count").toBe("3,001 downloads");
    expect(await cursor()).toEqual(before);
  });
});

test("a list too tall for one element scrolls to its middle, on from there, and to its end", async () => {
  const count = 120_000;
  await reset("invent", { count, days: 1000, end: Date.now() });
  page = await firefox.larder.openPopup();
  await page.waitFor(() => !!document.querySelector(".entry"));
  expect((await page.run(scrollThrough, count)).rendered).toBeLessThan(40);
  expect(await page.run(() => document.querySelector(".rows").clientHeight)).toBeLessThan(54 * count);
});
