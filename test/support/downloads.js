/* global ChromeUtils */
import { until } from "./firefox/index.js";

/** Installs an extension that may download, and may read the log. */
export async function logReader(firefox) {
  const guest = await firefox.installGuest({ permissions: ["downloads"] });
  const page = await firefox.larder.openPage("manager/index.html");
  await page.run(
    (owner) => browser.runtime.sendMessage({ admin: "policy", owner, change: { log: "granted" } }),
    guest.id,
  );
  await page.close();
  const rows = (sql, params) =>
    guest.run(
      async ({ connect }, sql, params) => {
        const log = await connect().openDownloadLog();
        return (await log.query(sql, params).finally(() => log.close())).rows;
      },
      sql,
      params,
    );
  /** Waits for an entry to have a status, and gives it. */
  const reached = (name, status) =>
    until(
      async () => (await rows("SELECT * FROM downloads WHERE name = ? AND status = ?", [name, status]))[0],
      {
        what: `${name} to be ${status}`,
      },
    );
  return { guest, rows, reached };
}

/** A resumable file that only trickles in until `finish()`. */
export function slowFile(size = 400_000) {
  const waiting = new Map();
  let finished = false;
  return {
    size,
    handle(request, response) {
      const from = Number(/bytes=(\d+)/.exec(request.headers.range)?.[1] ?? 0);
      response.writeHead(from ? 206 : 200, {
        "Content-Type": "application/zip",
        "Content-Length": size - from,
        "Accept-Ranges": "bytes",
        ETag: '"1"',
        ...(from && { "Content-Range": `bytes ${from}-${size - 1}/${size}` }),
      });
      if (finished) return response.end(Buffer.alloc(size - from, 1));
      const send = (length) => {
        waiting.set(response, (waiting.get(response) ?? size - from) - length);
        response.write(Buffer.alloc(length, 1));
      };
      send(Math.floor((size - from) / 2));
      // Firefox reports progress only as bytes arrive.
      const trickle = setInterval(() => waiting.get(response) > 1 && send(1), 50);
      response.on("close", () => clearInterval(trickle));
    },
    finish() {
      finished = true;
      for (const [response, rest] of waiting) response.end(Buffer.alloc(rest, 1));
      waiting.clear();
    },
    cut() {
      for (const response of waiting.keys()) response.socket?.resetAndDestroy();
      waiting.clear();
    },
  };
}

/** Runs SQL on Firefox's own history, and gives the first value. */
export const askPlaces = (firefox, sql) =>
  firefox.chrome(async (sql) => {
    const { PlacesUtils } = ChromeUtils.importESModule("resource://gre/modules/PlacesUtils.sys.mjs");
    const rows = await PlacesUtils.withConnectionWrapper("test", (db) => db.execute(sql));
    return rows[0].getResultByIndex(0);
  }, sql);

/** Finishes the profile's only download, a `slowFile`, and waits until Firefox's history says so. */
export async function finishIntoHistory(firefox, file) {
  const count = (pattern) =>
    askPlaces(firefox, `SELECT count(*) FROM moz_annos WHERE content LIKE '${pattern}'`);
  const noted = (pattern) =>
    until(async () => (await count(pattern)) === 1, { what: `Firefox's history to hold one ${pattern}` });
  // Firefox notes the outcome on the download's history entry, so that entry must be there before it ends.
  await noted("file:%");
  file.finish();
  await noted('%"state":1%');
}
