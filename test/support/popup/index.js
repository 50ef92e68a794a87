/** For tests, the benchmark and screenshots of the download log's popup and full page. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { bundle } from "../../../scripts/lib/bundle.js";

let bundling;

async function bundleSeeder() {
  const entry = join(import.meta.dirname, "seeder.js");
  const [{ code }] = await bundle({ write: false, lib: { entry, formats: ["iife"], name: "seeder" } });
  return code;
}

/** Calls an export of seeder.js in `page`, which must be one of Larder's own. */
export async function seed(page, name, ...args) {
  const code = await (bundling ??= bundleSeeder());
  return page.run(`(name, args) => { ${code}; return seeder[name](...args); }`, name, args);
}

export const FULL_PAGE = "popup/index.html?view=page";

/** What the rendered rows show, top to bottom. */
export function readRows(page) {
  return page.run(() =>
    [...document.querySelectorAll(".entry")].map((row) => {
      const text = (selector) => row.querySelector(selector)?.innerText.trim();
      return {
        index: row.ariaRowIndex - 2,
        name: row.querySelector(".name").textContent,
        tooltip: row.title,
        status: text(".status"),
        size: text(".size"),
        speed: text(".speed"),
        start: row.querySelector(".start time").dateTime,
        end: row.querySelector(".end time")?.dateTime ?? text(".end"),
        repeat: !!row.querySelector(".repeat"),
        selected: row.ariaSelected === "true",
        buttons: [...row.querySelectorAll("button:not([aria-haspopup])")].map((each) => each.dataset.command),
      };
    }),
  );
}

export const readNames = async (page) => (await readRows(page)).map(({ name }) => name);

export const readText = (page, selector) =>
  page.run((selector) => document.querySelector(selector)?.innerText.trim(), selector);

/** Sets a select or a date input. Headless Firefox cannot open their pop-ups. */
export function choose(page, name, value) {
  return page.waitFor(
    (name, value) => {
      const control = document.querySelector(`[name=${name}]`);
      if (!control) return false;
      control.value = value;
      for (const type of ["input", "change"]) control.dispatchEvent(new Event(type, { bubbles: true }));
      return true;
    },
    name,
    value,
  );
}

/** Stands in for the file picker. */
export function chooseFile(page, name, contents) {
  return page.waitFor(
    (name, contents) => {
      const input = document.querySelector("input[type=file]");
      if (!input) return false;
      const transfer = new DataTransfer();
      transfer.items.add(new File([contents], name));
      input.files = transfer.files;
      return input.dispatchEvent(new Event("change"));
    },
    name,
    contents,
  );
}

/** axe-core's findings for what `page` shows now. */
export async function axeViolations(page) {
  if (!(await page.run(() => !!window.axe))) {
    const source = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");
    await page.run(`() => { ${source}\n }`);
  }
  return page.run(async () => {
    const { violations } = await window.axe.run();
    return violations.flatMap(({ id, nodes }) =>
      nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`),
    );
  });
}

/**
 * Writes `count` bytes so that Firefox reports them all. It drops progress that comes within 400 ms of the last,
 * so the end follows after a pause, and is small enough to arrive in one read.
 */
export async function writeReported(response, count) {
  const end = Math.min(count, 8192);
  await new Promise((resolve) => response.write(Buffer.alloc(count - end), resolve));
  await new Promise((resolve) => setTimeout(resolve, 1500));
  response.write(Buffer.alloc(end));
}

/** A route that sends the first `held` bytes, and the rest at `release()`. It can be resumed. */
export function heldFile(size, held) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const route = async (request, response) => {
    const from = Number(/bytes=(\d+)-/.exec(request.headers.range)?.[1] ?? 0);
    response.writeHead(from ? 206 : 200, {
      "Content-Type": "application/octet-stream",
      "Content-Length": size - from,
      "Accept-Ranges": "bytes",
      ETag: '"held"',
      ...(from && { "Content-Range": `bytes ${from}-${size - 1}/${size}` }),
    });
    const sent = Math.max(from, held);
    if (sent > from) await writeReported(response, sent - from);
    await released;
    response.end(Buffer.alloc(size - sent));
  };
  return { route, release };
}
