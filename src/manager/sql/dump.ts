/** `sqlite3 .dump` writes to SQLite's own tables, which Larder does not allow. These have the same effect. */
import type { Transaction } from "../../client";
import { quoteName, significantTokens, unquote } from "./tokens";

const SHADOW_SUFFIXES = ["content", "segments", "segdir", "docsize", "stat"];

export async function hasTable(tx: Transaction, name: string): Promise<boolean> {
  const sql = "SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = ? COLLATE NOCASE";
  return (await tx.query(sql, [name])).rows.length > 0;
}

/** The virtual table that an `INSERT INTO sqlite_schema` declares, if it declares one. */
export function declaredVirtualTable(insert: string): { name: string; sql: string } | undefined {
  const strings = [...significantTokens(insert)].filter(({ kind }) => kind === "string").map(unquote);
  const [type, name, , sql] = strings;
  if (type === "table" && /^CREATE VIRTUAL TABLE/i.test(sql ?? "")) return { name, sql };
}

/** The tables that hold a full-text index may come before it in a dump. Their rows move into the new ones. */
export async function createVirtualTable(tx: Transaction, name: string, sql: string): Promise<void> {
  let setAside = "";
  let moveBack = "";
  for (const suffix of SHADOW_SUFFIXES) {
    if (!(await hasTable(tx, `${name}_${suffix}`))) continue;
    const shadow = quoteName(`${name}_${suffix}`);
    const aside = quoteName(`${crypto.randomUUID()}_${suffix}`);
    setAside += `ALTER TABLE ${shadow} RENAME TO ${aside};`;
    moveBack += `CREATE TABLE IF NOT EXISTS ${shadow} AS SELECT * FROM ${aside} WHERE 0;
      INSERT INTO ${shadow} SELECT * FROM ${aside}; DROP TABLE ${aside};`;
  }
  if (setAside) await tx.executeSimpleSQL(setAside);
  await tx.query(sql);
  if (moveBack) await tx.executeSimpleSQL(moveBack);
}
