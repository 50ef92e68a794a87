/**
 * `sqlite3 .dump` declares a virtual table by writing to `sqlite_schema`, and then fills the tables that hold its
 * index. Larder allows neither. So those are loaded as ordinary tables, and the index is built again from them.
 */
import type { Transaction } from "../../client";
import { Refusal } from "../../backup/refusal";
import { quoteName, significantTokens, unquote } from "./tokens";

export interface VirtualTable {
  name: string;
  sql: string;
}

const SHADOW_SUFFIXES = ["content", "segments", "segdir", "docsize", "stat"];
const CONTENTLESS = /[(,]\s*content\s*=\s*(""|''|``|\[\])?\s*[,)]/i;

export async function hasTable(tx: Transaction, name: string): Promise<boolean> {
  const sql = "SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = ? COLLATE NOCASE";
  return (await tx.query(sql, [name])).rows.length > 0;
}

/** The virtual table that an `INSERT INTO sqlite_schema` declares, if it declares one. */
export function declaredVirtualTable(insert: string): VirtualTable | undefined {
  const strings = [...significantTokens(insert)].filter(({ kind }) => kind === "string").map(unquote);
  const [type, name, , sql] = strings;
  if (type === "table" && /^CREATE VIRTUAL TABLE/i.test(sql ?? "")) return { name, sql };
}

/** Call it once all the dump's rows are in. */
export async function createVirtualTable(tx: Transaction, { name, sql }: VirtualTable): Promise<void> {
  if (!(await hasTable(tx, `${name}_segdir`))) return void (await tx.query(sql));
  if (CONTENTLESS.test(sql)) throw new Refusal("managerScriptContentless", { name });
  const table = quoteName(name);
  const aside = quoteName(crypto.randomUUID());
  // The text may be in a table of the user's, which could have any name.
  const ownsContent = !/[(,]\s*content\s*=/i.test(sql);
  if (ownsContent) await tx.query(`CREATE TABLE ${aside} AS SELECT * FROM ${quoteName(`${name}_content`)}`);
  for (const suffix of SHADOW_SUFFIXES.slice(ownsContent ? 0 : 1))
    await tx.query(`DROP TABLE IF EXISTS ${quoteName(`${name}_${suffix}`)}`);
  await tx.query(sql);
  if (!ownsContent) return void (await tx.query(`INSERT INTO ${table} (${table}) VALUES ('rebuild')`));

  // Stored text has the rowid, the visible columns, and perhaps the last hidden one: the language.
  const { rows } = await tx.query<{ name: string; hidden: number }>(`PRAGMA table_xinfo(${table})`);
  const { columns } = await tx.query(`SELECT * FROM ${aside} LIMIT 0`);
  const names = ["docid", ...rows.filter(({ hidden }) => !hidden).map(({ name }) => name), rows.at(-1)!.name];
  const list = names.slice(0, columns.length).map(quoteName).join(", ");
  await tx.executeSimpleSQL(`INSERT INTO ${table} (${list}) SELECT * FROM ${aside}; DROP TABLE ${aside}`);
}
