import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { assembleExample } from "../../../scripts/lib/assemble-example.js";
import { root } from "../../../scripts/lib/paths.js";
import { launch } from "../../support/firefox/index.js";

const notesOf = (page) =>
  page.run(() => [...document.querySelectorAll("#notes p")].map((p) => p.textContent));
const shows = (page, id) => page.waitFor((id) => document.getElementById(id).checkVisibility(), id);

async function add(page, text) {
  await page.click("#body");
  await page.type(text);
  await page.click("#add");
  await page.waitFor(() => !document.getElementById("body").value);
}

describe.each([
  ["on the add-on", []],
  ["embedded", ["--embedded"]],
])("started by its command, %s", (_, options) => {
  let firefox, page;
  beforeAll(async () => {
    const script = join(root, "scripts/example.js");
    const command = (profile, flags) => [
      "env",
      `LARDER_PROFILE=${profile}`,
      process.execPath,
      script,
      ...options,
      "--headless",
      ...flags,
    ];
    firefox = await launch({ larder: false, command });
    page = await firefox.waitForTab("notes.html");
  });
  afterAll(() => firefox?.close());

  test("notes are added, searched and deleted, and another tab follows", async () => {
    await page.waitFor(() => document.getElementById("empty").textContent === "No notes yet.");
    const other = await firefox.openTab(await page.run(() => location.href));
    const notes = ["<b>Bold</b> plans", "Crème brûlée for Sunday"];
    for (const note of notes.toReversed()) await add(page, note);
    await expect.poll(() => notesOf(other)).toEqual(notes);

    await page.click("#search");
    await page.type('"sun (CREME');
    await expect.poll(() => notesOf(page)).toEqual([notes[1]]);

    const marked = () =>
      page.run(() => [...document.querySelectorAll("mark")].map((mark) => mark.textContent));
    expect(await marked()).toEqual(["Crème", "Sunday"]);

    await other.click("#notes li:last-child button");
    await page.waitFor(() => document.getElementById("empty").textContent === "No note matches.");
    await expect.poll(() => notesOf(other)).toEqual([notes[0]]);

    const ranked = ["Creme, creme, sun, sun", `Creme in the sun${", and so on".repeat(20)}`];
    for (const note of ranked) await add(page, note);
    await expect.poll(() => notesOf(page)).toEqual([ranked[0], expect.stringMatching(/^Creme in the .*…$/)]);
    expect(await firefox.errors()).toEqual([]);
  });
});

describe("without Larder", () => {
  const folder = mkdtempSync(join(tmpdir(), "notes-"));
  let firefox;
  beforeAll(async () => void (firefox = await launch({ larder: false })));
  afterAll(async () => {
    await firefox?.close();
    rmSync(folder, { recursive: true });
  });

  test("it asks for Larder, keeps the draft, and carries on by itself when Larder is there", async () => {
    const page = await (await firefox.install(assembleExample(folder))).openPage("notes.html");
    await shows(page, "absent");
    await firefox.install(join(root, "dist/extension"));
    await shows(page, "app");
    await add(page, "first");

    await firefox.larder.disable();
    await page.click("#body");
    await page.type("second");
    await page.run(() => document.getElementById("form").requestSubmit());
    await shows(page, "absent");
    await firefox.larder.enable();
    await page.click("#add");
    await expect.poll(() => notesOf(page)).toEqual(["second", "first"]);
    expect(await page.run(() => document.getElementById("absent").hidden)).toBe(true);
    expect(await firefox.errors()).toEqual([]);
  });
});
