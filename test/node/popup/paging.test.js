import fc from "fast-check";
import initSqlJs from "sql.js";
import { beforeAll, describe, expect, test } from "vitest";
import { fromSearchParams, NO_CRITERIA, toFilter, toSearchParams } from "../../../src/popup/data/criteria.ts";
import { MARGIN, Pager } from "../../../src/popup/data/pager.ts";
import { countEntries, SLICE } from "../../../src/popup/data/slices.ts";
import { MAX_HEIGHT, ScrollMap } from "../../../src/popup/list/scroll-map.ts";
import { summarize } from "../../../src/popup/statistics/summary.ts";
import { timeline } from "../../../src/popup/statistics/timeline.ts";
import { deleteEntries } from "../../../src/log/deletion.ts";
import { countSql, idsSql, NEWEST_FIRST } from "../../../src/log/filter.ts";
import { openLog } from "../../../src/log/schema.ts";
import { addEntries, toEntry } from "../../../src/log/write.ts";
import { inventEntry } from "../../support/popup/invented.js";

process.env.TZ = "Europe/Berlin";

/** A log in plain sql.js, which remembers the statements that it ran. */
async function logOf(facts) {
  const sqlite = new (await initSqlJs()).Database();
  const db = {
    statements: [],
    async query(sql, params, { arrays } = {}) {
      db.statements.push({ sql, params });
      const statement = sqlite.prepare(sql, params);
      const rows = [];
      while (statement.step()) rows.push(arrays ? statement.get() : statement.getAsObject());
      statement.free();
      return { rows, changes: sqlite.getRowsModified() };
    },
    executeSimpleSQL: async (sql) => void sqlite.exec(sql),
    transaction: (work) => work(db),
  };
  await openLog({ openDatabase: async () => db });
  await addEntries(db, facts.map(toEntry));
  return db;
}

const invented = (count) =>
  Array.from({ length: count }, (_, index) => inventEntry(index, { count, days: 400, end: 1.7e12 }));

const ask = async (db, { sql, params }) => (await db.query(sql, params)).rows;

function open(db, query) {
  const seen = { errors: [] };
  const pager = new Pager(
    db,
    (excerpt) => (seen.excerpt = excerpt),
    (error) => seen.errors.push(error),
  );
  pager.setQuery(query);
  const show = async (first, end) => {
    pager.show(first, end);
    const covered = ({ start, rows, length }) =>
      start <= first && start + rows.length >= Math.min(end, length);
    await expect
      .poll(() => seen.excerpt && covered(seen.excerpt), { interval: 1, timeout: 60_000 })
      .toBe(true);
    return seen.excerpt;
  };
  const counted = () => expect.poll(() => seen.excerpt?.counted && seen.excerpt.length, { timeout: 60_000 });
  return { pager, seen, show, counted };
}

describe("a log of several slices", () => {
  const COUNT = 2 * SLICE + 500;
  let facts, db;
  beforeAll(async () => {
    facts = invented(COUNT);
    // Entries that share a start time lie across the edge of the first slice.
    for (let at = COUNT - SLICE - 20; at < COUNT - SLICE + 20; at++)
      facts[at].startTime = facts[COUNT - SLICE - 20].startTime;
    db = await logOf(facts);
  });

  test.each([
    [{}, NEWEST_FIRST],
    [{ search: "example.org" }, { by: "time", descending: false }],
    [{ kinds: ["document"] }, { by: "site", descending: true }],
    [{ statuses: ["failed", "finished"] }, { by: "speed", descending: false }],
  ])("steps and jumps show the right rows, and hold few: %j %j", async (filter, sort) => {
    const all = (await ask(db, idsSql(filter, sort, { limit: -1 }))).map(({ id }) => id);
    const { seen, show, counted } = open(db, { filter, sort });
    await counted().toBe(all.length);
    const last = all.length - 12;
    const jumps = [0, last, ...fc.sample(fc.nat(last), { seed: 1, numRuns: 6 })];
    for (const jump of jumps)
      for (const step of [0, 35, 70, 30, -10, -45]) {
        const first = Math.max(0, Math.min(jump + step, last));
        const { start, rows } = await show(first, first + 12);
        expect(rows.map(({ id }) => id)).toEqual(all.slice(start, start + rows.length));
        expect(rows.length).toBeLessThanOrEqual(20 + 2 * MARGIN);
      }
    expect(seen.errors).toEqual([]);
  });

  test("the first rows take one statement, and neither a step nor the end skips any row", async () => {
    db.statements = [];
    const first = await new Promise((resolve, reject) => {
      const pager = new Pager(db, (excerpt) => (pager.close(), resolve(excerpt)), reject);
      pager.setQuery({ filter: {}, sort: NEWEST_FIRST });
    });
    expect(first.counted).toBe(false);
    expect(db.statements).toHaveLength(1);

    const { show, counted } = open(db, { filter: {}, sort: NEWEST_FIRST });
    await counted().toBe(COUNT);
    db.statements = [];
    for (const at of [45, 90, 135, COUNT - 12, COUNT - 57]) await show(at, at + 12);
    expect(db.statements.map(({ params }) => params.at(-1))).toEqual([0, 0, 0, 0, 0]);
  });

  test("counting by slices agrees with one count", async () => {
    const [from, to] = [facts[300].startTime, facts[COUNT - 100].startTime];
    for (const filter of [
      {},
      { search: "example" },
      { from },
      { from, to, kinds: ["video"] },
      { search: "zzzz" },
    ])
      expect(await countEntries(db, filter)).toBe((await ask(db, countSql(filter)))[0].count);
  });

  test("the statistics count every entry once", async () => {
    const { total, days, hours, sites } = await summarize(db, {});
    const finished = facts.filter(({ status }) => status === "finished");
    expect(total).toMatchObject({ count: COUNT, bytes: finished.reduce((sum, { size }) => sum + size, 0) });
    for (const parts of [[...hours.values()], [...sites.values()], timeline(days).periods])
      expect(parts.reduce((sum, { bytes }) => sum + bytes, 0)).toBe(total.bytes);
  });
});

test("a pager far down a list that shrinks learns its new length", async () => {
  const db = await logOf(invented(500));
  const { pager, show, counted } = open(db, { filter: {}, sort: NEWEST_FIRST });
  await counted().toBe(500);
  await show(480, 492);
  await deleteEntries(db, { ids: Array.from({ length: 490 }, (_, at) => at + 1) });
  pager.refresh();
  await counted().toBe(10);
  expect((await show(0, 10)).rows).toHaveLength(10);
});

test("the average speed weighs downloads by their time, and leaves out unknown speeds", async () => {
  const base = { url: "https://example.com/a", status: "finished", startTime: Date.UTC(2024, 0, 1, 23, 30) };
  const db = await logOf([
    { ...base, size: 9000, duration: 1000 },
    { ...base, size: 3000, duration: 3000 },
    { ...base, size: 500 },
    { ...base, size: 70_000, status: "failed" },
  ]);
  const { total, hours, days } = await summarize(db, {});
  expect([total.count, total.bytes, total.speed]).toEqual([4, 12_500, 3000]);
  expect([...hours.keys()]).toEqual([0]);
  expect([...days.keys()]).toEqual([new Date(2024, 0, 2).getTime()]);
});

test("the timeline picks a unit for its span, and keeps empty periods", () => {
  const of = (...dates) =>
    timeline(new Map(dates.map((date) => [+new Date(`${date}T00:00`), { count: 1, bytes: 5 }])));
  // The clocks change on 31 March.
  const spring = of("2024-03-27", "2024-04-03");
  expect([spring.unit, spring.periods.map(({ bytes }) => bytes)]).toEqual(["day", [5, 0, 0, 0, 0, 0, 0, 5]]);
  expect(of("2024-01-01", "2024-06-30").periods).toHaveLength(26);
  expect(of("2022-01-31", "2024-03-31").periods).toHaveLength(27);
  expect(of("1970-01-01", "9999-01-01").periods.length).toBeLessThan(100);
});

test("date filters cover whole local days", () => {
  const range = (criteria, now) => {
    const { from, to } = toFilter({ ...NO_CRITERIA, ...criteria }, now);
    return [from, to].map((time) => time && new Date(time).toISOString());
  };
  const day = ["2024-03-30T23:00:00.000Z", "2024-03-31T22:00:00.000Z"];
  expect(range({ period: "yesterday" }, new Date(2024, 3, 1, 0, 5))).toEqual(day);
  expect(range({ period: "custom", firstDay: "2024-03-31", lastDay: "2024-03-31" })).toEqual(day);
  expect(range({ period: "week" }, new Date(2024, 3, 6, 23))).toEqual([day[0], undefined]);
  expect(range({ period: "custom", firstDay: "", lastDay: "soon" })).toEqual([undefined, undefined]);
});

test("criteria survive a URL, and nonsense in one is ignored", () => {
  const criteria = { ...NO_CRITERIA, search: "50% & #1", kind: "video", period: "week" };
  expect(fromSearchParams(new URLSearchParams(`${toSearchParams(criteria)}`))).toEqual(criteria);
  expect(fromSearchParams(new URLSearchParams("status=lost&period=constructor"))).toEqual(NO_CRITERIA);
});

test("a list taller than Firefox allows keeps both ends, its order, and the wheel's pace", () => {
  const map = new ScrollMap(54_000_000, 500);
  expect(map.height).toBe(MAX_HEIGHT);
  expect([map.toOffset(0), map.toOffset(MAX_HEIGHT - 500)]).toEqual([0, 54_000_000 - 500]);
  fc.assert(
    fc.property(fc.integer({ min: 200, max: MAX_HEIGHT - 700 }), (top) => {
      const offset = map.toOffset(top);
      expect(map.toOffset(top + 1)).toBeGreaterThan(offset);
      expect(map.toTop(offset)).toBe(top);
      expect(map.follow({ top, offset }, top + 120)).toBe(offset + 120);
    }),
    { seed: 1 },
  );
});
