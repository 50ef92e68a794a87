import { execFileSync } from "node:child_process";
import { readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { launch, serve } from "../../support/firefox/index.js";

const ENDLESS = "WITH RECURSIVE n AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT count(*) FROM n";
/** One instruction that takes hours, so SQLite never gets to ask whether to stop. */
const STUCK = "SELECT instr(printf('%.40000000c', 'a'), printf('%.4000000c', 'a') || 'b')";

let firefox, hog, neighbour, server;
beforeAll(async () => {
  firefox = await launch();
  server = await serve({ "/file.bin": Buffer.alloc(1000) });
  hog = await firefox.installGuest({ id: "hog@example.com" });
  neighbour = await firefox.installGuest({ id: "neighbour@example.com", permissions: ["downloads"] });
  for (const guest of [hog, neighbour])
    await guest.run(async ({ connect, state }) => {
      state.storage = connect();
      state.db = await state.storage.openDatabase("test", { timeout: 600_000 });
      await state.db.executeSimpleSQL("CREATE TABLE t (x); INSERT INTO t VALUES (1)");
    });
});
afterAll(async () => {
  await firefox?.close();
  await server?.close();
});

const query = (guest, sql) =>
  guest.run(({ state }, sql) => state.db.query(sql).then(({ rows }) => rows), sql);

/** Starts a statement that does not end, and gives a function that cancels it and gives its error. */
async function begin(sql, on = "db") {
  await hog.run(
    async ({ state }, sql, on) => {
      state.abort = new AbortController();
      state.ended = state[on].query(sql, [], state.abort).catch((error) => error);
      await new Promise((resolve) => setTimeout(resolve, 300));
    },
    sql,
    on,
  );
  return () => hog.run(({ state }) => (state.abort.abort(), state.ended));
}

async function setPolicy(owner, change) {
  const page = await firefox.larder.openPage("manager/index.html");
  await page.run(
    (owner, change) => browser.runtime.sendMessage({ admin: "policy", owner, change }),
    owner,
    change,
  );
  await page.close();
}

describe("an endless query", () => {
  it("ends on cancel, and costs no other connection its transaction", async () => {
    await hog.run(async ({ state }) => {
      state.other = await state.storage.openDatabase("test");
      await state.other.executeSimpleSQL("BEGIN; INSERT INTO t VALUES (2)");
    });
    const cancel = await begin(ENDLESS);
    expect((await query(neighbour, "INSERT INTO t VALUES (2) RETURNING x"))[0]).toEqual({ x: 2 });
    expect(await cancel()).toMatchObject({ result: 9, message: "The call was canceled." });
    await hog.run(({ state }) => state.other.executeSimpleSQL("COMMIT"));
    expect(await query(hog, "SELECT sum(x) AS sum FROM t")).toEqual([{ sum: 3 }]);
  });

  it("ends when its caller vanishes", async () => {
    const page = await hog.openPage();
    await page.run(async ({ connect }, sql) => {
      void (await connect().openDatabase("test", { timeout: 600_000 })).query(`INSERT INTO t ${sql}`);
      await new Promise((resolve) => setTimeout(resolve, 300));
    }, ENDLESS);
    await page.close();
    expect(await query(hog, "SELECT sum(x) AS sum FROM t")).toEqual([{ sum: 3 }]);
  });

  it("that SQLite cannot interrupt ends with its worker, and the committed data is there afterwards", async () => {
    const cancel = await begin(STUCK);
    expect(await cancel()).toMatchObject({
      result: 9,
      message: expect.stringMatching(/restarted its SQLite/),
    });
    expect(await query(hog, "SELECT sum(x) AS sum FROM t")).toEqual([{ sum: 3 }]);
  });

  it("of that kind also ends at its time limit", async () => {
    const hasty = await firefox.installGuest({ id: "hasty@example.com" });
    await hasty.run(
      async ({ connect, state }) => void (state.db = await connect().openDatabase("t", { timeout: 100 })),
    );
    await expect(query(hasty, STUCK)).rejects.toMatchObject({
      result: 9,
      message: expect.stringMatching(/time limit/),
    });
    expect(await query(hasty, "SELECT 1 AS x")).toEqual([{ x: 1 }]);
  });

  it("on the download log does not delay recording", async () => {
    const open = ({ state }) =>
      state.storage.openDownloadLog({ timeout: 600_000 }).then((log) => void (state.log = log));
    await expect(hog.run(open)).rejects.toMatchObject({ result: 23 });
    await expect.poll(() => firefox.larder.background.run(() => browser.action.getBadgeText({}))).toBe("1");
    for (const guest of [hog, neighbour]) {
      await setPolicy(guest.id, { log: "granted" });
      await guest.run(open);
    }
    const cancel = await begin(`${ENDLESS} LEFT JOIN downloads`, "log");
    await neighbour.run((_, url) => browser.downloads.download({ url }), server.url("/file.bin"));
    await expect
      .poll(() =>
        neighbour.run(
          async ({ state }) => (await state.log.query("SELECT status, size FROM downloads")).rows,
        ),
      )
      .toEqual([{ status: "finished", size: 1000 }]);
    expect(await cancel()).toMatchObject({ result: 9, message: "The call was canceled." });
    await setPolicy(hog.id, { log: "denied" });
    await expect(hog.run(({ state }) => state.log.query("SELECT * FROM downloads"))).rejects.toMatchObject({
      result: 23,
    });
  });
});

it("meets a flood of messages and of ports with errors, and answers others meanwhile", async () => {
  const cancel = await begin(ENDLESS);
  const flood = hog.run(async () => {
    const connect = () => browser.runtime.connect("storage@larder", { name: "larder/1" });
    const refusal = (port) =>
      new Promise((resolve) => port.onMessage.addListener(({ error }) => error && resolve(error)));
    const ports = Array.from({ length: 300 }, connect);
    const tooManyPorts = await refusal(ports.at(-1));
    for (const port of ports) port.disconnect();
    const port = connect();
    for (let id = 1; id <= 12_000; id++) port.postMessage({ v: 1, json: `[{"op":"more","id":${id}}]` });
    return [tooManyPorts, await refusal(port)];
  });
  expect(await query(neighbour, "SELECT sum(x) AS sum FROM t")).toEqual([{ sum: 3 }]);
  expect(await flood).toEqual([
    { result: 5, message: expect.stringMatching(/256 ports/) },
    { result: 5, message: expect.stringMatching(/more than it may have waiting/) },
  ]);
  expect(await cancel()).toMatchObject({ result: 9 });
  // Its own calls are refused until its worker has got through the flood.
  await expect.poll(() => query(hog, "SELECT sum(x) AS sum FROM t")).toEqual([{ sum: 3 }]);
});

it("exports a file that the sqlite3 shell finds intact, and reports Blob files that have gone", async () => {
  const bytes = await neighbour.run(async ({ state }) => {
    const db = await state.storage.openDatabase("large");
    await db.executeSimpleSQL(`CREATE TABLE t AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 3000)
      SELECT i, zeroblob(1000) FROM n`);
    await state.storage.importDatabase("again", await state.storage.exportDatabase("large"));
    return new Uint8Array(await (await state.storage.exportDatabase("again")).arrayBuffer());
  });
  const path = join(firefox.downloads, "export.sqlite");
  writeFileSync(path, bytes);
  expect(execFileSync("sqlite3", [path, "PRAGMA integrity_check; SELECT count(*) FROM t"]).toString()).toBe(
    "ok\n3000\n",
  );

  await firefox.quit();
  const storage = join(firefox.profile, "storage");
  const files = readdirSync(storage, { recursive: true })
    .filter((file) => /\.files[\\/]\d+$/.test(file))
    .map((file) => join(storage, file))
    .filter((file) => statSync(file).size === bytes.length);
  expect(files.length).toBe(2);
  for (const file of files) rmSync(file);
  await firefox.start();

  const outcome = await neighbour.run(async ({ connect }) => {
    const storage = connect();
    const error = await storage
      .openDatabase("large")
      .then((db) => db.query("SELECT * FROM t"))
      .catch((error) => error);
    await storage.deleteDatabase("large");
    await (await storage.openDatabase("large")).executeSimpleSQL("CREATE TABLE t (x)");
    return [error, (await (await storage.openDatabase("test")).query("SELECT sum(x) AS sum FROM t")).rows];
  });
  expect(outcome).toMatchObject([
    { result: 11, message: expect.stringMatching(/"large" is damaged/) },
    [{ sum: 3 }],
  ]);
});
