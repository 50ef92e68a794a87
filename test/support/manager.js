/* global axe, BrowsingContext */
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { until } from "./firefox/index.js";

export const sqlite = (file, ...commands) =>
  execFileSync("sqlite3", [file, ...commands], { encoding: "utf8", maxBuffer: 1 << 28 }).trim();

export const databaseHash = (owner, name, tab = "rows") =>
  `#database?${new URLSearchParams({ owner, name, tab })}`;

/** The manager page, with the steps that a user repeats. */
export async function openManager(firefox, hash = "") {
  const page = await firefox.larder.openPage(`manager/index.html${hash}`);
  await page.waitFor(() => !!document.querySelector("h1"));

  const texts = (selector) =>
    page.run(
      (selector) =>
        [...document.querySelectorAll(selector)].filter((e) => e.checkVisibility()).map((e) => e.textContent),
      selector,
    );
  const text = async (selector) => (await texts(selector)).join("\n");
  const shows = (selector, part = "") =>
    until(async () => (await texts(selector)).some((each) => each.includes(part)), {
      what: `"${part}" in ${selector}`,
    }).catch(async (error) => {
      throw new Error(`${error.message}\nThe page says: ${await page.run(() => document.body.innerText)}`);
    });

  return Object.assign(page, {
    texts,
    text,
    shows,
    button: (label, within = "body") => page.click(`${within} button`, { text: label }),
    tab: (label) => page.click(".tabs a", { text: label }),
    notice: (part) => shows(".notices .message", part),

    /** Goes by way of the list, so that nothing of the last database is left. */
    async go(hash) {
      await page.run(() => void (location.hash = ""));
      await shows("h2", "Extensions");
      await page.run((hash) => void (location.hash = hash), hash);
      if (hash) await until(async () => (await text("h1")) !== "Databases");
    },

    /** The text of each cell of the grid in view. */
    grid: () =>
      page.run(() =>
        [...document.querySelectorAll(".grid tbody tr")]
          .filter((row) => row.checkVisibility())
          .map((row) => [...row.querySelectorAll("td:not(.row-actions)")].map((cell) => cell.textContent)),
      ),

    /** As the file picker would. */
    async chooseFile(input, name, contents) {
      await page.waitFor((input) => !!document.querySelector(`input[name=${input}]`), input);
      await page.run(
        (input, name, contents) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([contents], name));
          const element = document.querySelector(`input[name=${input}]`);
          element.files = transfer.files;
          element.dispatchEvent(new Event("change"));
        },
        input,
        name,
        typeof contents === "string" ? contents : new Uint8Array(contents),
      );
    },

    /** `files` has each file's contents by its name. */
    drop: (files, selector = "h1") =>
      page.run(
        (files, selector) => {
          const dataTransfer = new DataTransfer();
          for (const [name, contents] of files) dataTransfer.items.add(new File([contents], name));
          for (const type of ["dragenter", "dragover", "drop"])
            document
              .querySelector(selector)
              .dispatchEvent(new DragEvent(type, { dataTransfer, bubbles: true, cancelable: true }));
        },
        Object.entries(files).map(([name, contents]) => [
          name,
          typeof contents === "string" ? contents : new Uint8Array(contents),
        ]),
        selector,
      ),

    /** Drags sideways from a point, with the mouse. */
    drag: (x, y, by) =>
      firefox.chrome(
        async (contextId, y, steps) => {
          const actor = BrowsingContext.get(contextId).currentWindowGlobal.getActor("MarionetteCommands");
          for (const [type, x, buttons] of steps)
            await actor.sendQuery("MarionetteCommandsParent:_dispatchEvent", {
              eventName: "synthesizeMouseAtPoint",
              details: { x, y, eventData: { type, buttons } },
            });
        },
        page.contextId,
        y,
        [
          ["mousedown", x, 1],
          ["mousemove", x + by, 1],
          ["mouseup", x + by, 0],
        ],
      ),

    /** The page itself presses Cancel as soon as the next task shows, since that may be over before a click arrives. */
    cancelNextTask: () =>
      page.run(() => {
        const observer = new MutationObserver(() => {
          const cancel = document.querySelector(".task button");
          if (cancel) observer.disconnect();
          cancel?.click();
        });
        observer.observe(document.body, { childList: true });
      }),

    /** Picks an option of a `select` by its value. */
    async choose(name, value) {
      await shows(`select[name=${name}]`);
      await page.run(
        (name, value) => {
          const select = document.querySelector(`select[name=${name}]`);
          select.value = value;
          select.dispatchEvent(new Event("change"));
        },
        name,
        value,
      );
    },

    /** Pastes over the editor's text. */
    async setSql(sql) {
      await page.click(".cm-content");
      await page.press("Control+a");
      await page.waitFor(() => !getSelection().isCollapsed || !!document.querySelector(".cm-placeholder"));
      await page.run((sql) => {
        const event = new ClipboardEvent("paste", {
          dataType: "text/plain",
          data: sql,
          bubbles: true,
          cancelable: true,
        });
        document.activeElement.dispatchEvent(event);
      }, sql);
    },

    /** Runs SQL in the console, and waits until `part` shows among the results. */
    async runSql(sql, part) {
      await page.setSql(sql);
      await page.press("Control+Enter");
      await shows(".result", part);
      await shows(".console button", "Run");
    },

    /** What axe-core finds, in both colour schemes. */
    async violations() {
      const source = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");
      if (!(await page.run(() => "axe" in window))) await page.run(new Function(source));
      const found = [];
      for (const scheme of ["dark", "light"]) {
        await firefox.setColorScheme(scheme);
        await page.waitFor((scheme) => matchMedia(`(prefers-color-scheme: ${scheme})`).matches, scheme);
        const run = async () =>
          (await axe.run({ resultTypes: ["violations"] })).violations.map(
            ({ id, nodes }) => `${id}: ${nodes[0].html}`,
          );
        found.push(...(await page.run(run)));
      }
      return found;
    },
  });
}

/** The path of a download, once Firefox has written it. */
export async function savedFile(firefox, name) {
  const path = join(firefox.downloads, name);
  const done = async (path) => (await browser.downloads.search({ filename: path, state: "complete" })).length;
  await until(
    async () => existsSync(path) && statSync(path).size && firefox.larder.background.run(done, path),
    { what: name },
  );
  return path;
}
