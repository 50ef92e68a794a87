import initSqlJs from "sql.js";
import { listSql, NEWEST_FIRST } from "../../src/log/filter";
import { openLog } from "../../src/log/schema";
import { addEntries, toEntry } from "../../src/log/write";
import { LARDER_ID, LOG_OWNER } from "../../src/shared/protocol";
import { TestLarder } from "./node.js";

export const SQL = await initSqlJs();
export const START = Date.UTC(2024, 1, 3, 10, 20, 30, 456);

/** An empty log on the real service, as Larder's pages see it. */
export async function startLog(larder = new TestLarder()) {
  const storage = larder.connectAs(LOG_OWNER);
  const scratch = larder.connectAs(LARDER_ID);
  const db = await openLog(storage);
  return {
    larder,
    storage,
    scratch,
    db,
    /** Adds finished downloads, a second apart unless they say otherwise, and gives their ids. */
    add(facts) {
      const entries = facts.map((each, at) =>
        toEntry({
          url: `https://example.com/${at}.bin`,
          status: "finished",
          startTime: START + at * 1000,
          ...each,
        }),
      );
      return db.transaction((tx) => addEntries(tx, entries));
    },
    async list(filter = {}, sort = NEWEST_FIRST, page = { limit: 1e6 }) {
      const { sql, params } = listSql(filter, sort, page);
      return (await db.query(sql, params)).rows;
    },
  };
}

/** A SQLite file made by a script. */
export function sqliteFile(script) {
  const db = new SQL.Database();
  db.exec(script);
  const file = new Blob([db.export()]);
  db.close();
  return file;
}
