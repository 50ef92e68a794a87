// How the toolbar popup scales with the download log. Each size has a browser of its own, and they take turns,
// so that a change in the machine's load falls on all alike.
import { setTimeout as sleep } from "node:timers/promises";
import { launch } from "../test/support/firefox/index.js";
import { FULL_PAGE, seed } from "../test/support/popup/index.js";
import { inventEntry } from "../test/support/popup/invented.js";
import { firstRows, scrollThrough, search, statistics } from "./log-probes.js";
import { summarise } from "./statistics.js";

const FIRST_ROWS_RATIO = 1.5;
const SEARCH_MS = 100;
const MAX_ROWS = 40;
/** About how long a person takes to start typing in a popup that has just opened. */
const REACTION_MS = 700;

const MEASURES = {
  awake: "first rows, Larder awake (ms)",
  asleep: "first rows, Larder unloaded (ms)",
  firstSearch: "first search after that, matching nothing (ms)",
  common: "search, a common word (ms)",
  oldest: "search, the oldest entry alone (ms)",
  nothing: "search, matching nothing (ms)",
  jump: "scrollbar jump (ms)",
  rendered: "most rows in the page while scrolling",
  statistics: "statistics of the whole log (ms)",
};

async function prepare(log) {
  log.firefox = await launch();
  const page = await log.firefox.larder.openPage(`${FULL_PAGE}#import`);
  await seed(page, "invent", log.history);
  await seed(page, "maintain");
  await page.close();
}

async function round({ firefox, history, samples }, withStatistics) {
  const { count } = history;
  const [newest, oldest] = [count - 1, 0].map((index) => inventEntry(index, history));
  const note = (measure, ...values) => (samples[measure] ??= []).push(...values);

  await firefox.larder.background.unload();
  let popup = await firefox.larder.openPopup();
  note("asleep", await popup.run(firstRows, newest.name));
  await sleep(REACTION_MS);
  note("firstSearch", await popup.run(search, "no such file", null));
  await popup.close();

  popup = await firefox.larder.openPopup();
  note("awake", await popup.run(firstRows, newest.name));
  const { jumps, rendered } = await popup.run(scrollThrough, count);
  note("jump", ...jumps);
  note("rendered", rendered);
  note("common", await popup.run(search, "photos.example", "photos.example"));
  note("oldest", await popup.run(search, oldest.url, oldest.url));
  note("nothing", await popup.run(search, "zeppelin", null));
  if (withStatistics) note("statistics", await popup.run(statistics, count));
  await popup.close();
}

function toMarkdown(sizes) {
  const [small, large] = sizes;
  const verdict = (target, met) => `${target}: ${met ? "pass" : "**miss**"}`;
  const target = (measure) => {
    const { median, max } = large[measure];
    if (measure === "awake" || measure === "asleep") {
      const ratio = median / small[measure].median;
      return verdict(`${ratio.toFixed(2)}×, at most ${FIRST_ROWS_RATIO}×`, ratio <= FIRST_ROWS_RATIO);
    }
    if (measure === "rendered") return verdict(`at most ${MAX_ROWS}`, max <= MAX_ROWS);
    if (measure === "jump" || measure === "statistics") return "";
    return verdict(`${SEARCH_MS} ms`, median <= SEARCH_MS);
  };
  const cell = ({ median, min, max }, measure) =>
    measure === "rendered" ? max : `${Math.round(median)} (${Math.round(min)}–${Math.round(max)})`;
  const entries = ({ count }) => `${count.toLocaleString("en")} entries`;
  return [
    ["download log, median (range)", ...sizes.map(entries), `target at ${entries(large)}`],
    Array(sizes.length + 2).fill("---"),
    ...Object.entries(MEASURES).map(([measure, label]) => [
      label,
      ...sizes.map((size) => cell(size[measure], measure)),
      target(measure),
    ]),
  ]
    .map((cells) => `| ${cells.join(" | ")} |`)
    .join("\n");
}

export async function benchLog({ quick = false, scale = 1, samples: rounds = 9 } = {}) {
  const larger = (quick ? [100_000] : [100_000, 1_000_000]).map((count) => Math.round(count * scale));
  const logs = [100, ...larger].map((count) => ({
    history: { count: Math.max(100, count), days: 3650, end: Date.now() },
    samples: {},
  }));
  try {
    for (const log of logs) await prepare(log);
    for (let turn = 0; turn < rounds; turn++) for (const log of logs) await round(log, turn < 3);
  } finally {
    for (const { firefox } of logs) await firefox?.close();
  }
  const sizes = logs.map(({ history, samples }) => ({
    count: history.count,
    ...Object.fromEntries(Object.entries(samples).map(([measure, values]) => [measure, summarise(values)])),
  }));
  return { markdown: toMarkdown(sizes), sizes };
}
