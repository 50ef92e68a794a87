/** A function's arguments convert as a query's results do, and its result as a parameter does. */
import { BLOB, decodeText, NULL, readCells, REAL, TEXT, ValueWriter } from "../../../shared/values";
import type { SqlValue } from "../../../shared/values";
import type { Sqlite } from "../sqlite";

const INTEGER_TYPE = 1;
const FLOAT_TYPE = 2;
const BLOB_TYPE = 4;
const NULL_TYPE = 5;
/** SQLite must copy the bytes. */
const TRANSIENT = -1;

export function readText(sqlite: Sqlite, value: number): string | null {
  const { c } = sqlite;
  if (c._sqlite3_value_type(value) === NULL_TYPE) return null;
  const text = c._sqlite3_value_text(value);
  return decodeText(sqlite.bytes(text, c._sqlite3_value_bytes(value)));
}

export function readValue(sqlite: Sqlite, value: number): SqlValue {
  const { c } = sqlite;
  switch (c._sqlite3_value_type(value)) {
    case INTEGER_TYPE: {
      const number = c._sqlite3_value_double(value);
      // sql.js exports no value_int64, but the text is exact.
      return Number.isSafeInteger(number) ? number : BigInt(readText(sqlite, value)!);
    }
    case FLOAT_TYPE:
      return c._sqlite3_value_double(value);
    case BLOB_TYPE: {
      const blob = c._sqlite3_value_blob(value);
      return sqlite.bytes(blob, c._sqlite3_value_bytes(value)).slice();
    }
    default:
      return readText(sqlite, value);
  }
}

export function setResult(sqlite: Sqlite, context: number, result: unknown): void {
  const { c } = sqlite;
  const [type, value] = convert(result);
  if (type === NULL) c._sqlite3_result_null(context);
  else if (type === REAL) c._sqlite3_result_double(context, value as number);
  else if (type === TEXT)
    sqlite.withString(value as string, (text, length) =>
      c._sqlite3_result_text(context, text, length, TRANSIENT),
    );
  else if (type === BLOB) {
    const blob = sqlite.allocate(value as Uint8Array);
    c._sqlite3_result_blob(context, blob, (value as Uint8Array).length, TRANSIENT);
    c._free(blob);
  } else c._sqlite3_result_int64(context, BigInt(value as number | bigint));
}

/** The commonest results need no conversion. The rest go through the parameters' own encoding. */
function convert(result: unknown): [type: number, value: SqlValue] {
  if (result === null) return [NULL, null];
  if (typeof result === "string") return [TEXT, result];
  if (typeof result === "boolean" || Number.isSafeInteger(result)) return [INTEGER_TYPE, Number(result)];
  const writer = new ValueWriter();
  try {
    writer.value(result, 0);
  } catch (cause) {
    const why = (cause as Error).message.replace("Parameter 0 cannot be bound", "its result is no SQL value");
    throw new Error(why, { cause });
  }
  const { types, values } = readCells(writer.take(), 1);
  return [types[0], values[0]];
}
