import type { SqlValue } from "../../client";

/** In the order of mozIStorage's value types. The names are those of SQLite's `typeof()`. */
export const CELL_TYPES = ["null", "integer", "real", "text", "blob"] as const;
export type CellType = (typeof CELL_TYPES)[number];

/** A value with its type, since 1 and 1.0 are the same JavaScript number. */
export interface Cell {
  type: CellType;
  value: SqlValue;
  /** The whole size in bytes, present when `value` is only its start. */
  wholeSize?: number;
}

/** Longer text and blobs are cut to this many characters or bytes for a grid. */
export const PREVIEW_LENGTH = 300;

export function preview(cell: Cell): Cell {
  const { type, value, wholeSize } = cell;
  if (wholeSize) return cell;
  if (!(typeof value === "string" || value instanceof Uint8Array) || value.length <= PREVIEW_LENGTH)
    return cell;
  // Splitting and joining makes a copy. A mere slice would keep the whole text in memory.
  return typeof value === "string"
    ? { type, value: value.slice(0, PREVIEW_LENGTH).split("").join(""), wholeSize: new Blob([value]).size }
    : { type, value: value.slice(0, PREVIEW_LENGTH), wholeSize: value.length };
}

/** A blob in hexadecimal, a REAL always with a point or an exponent, NULL as nothing. */
export function cellText({ type, value }: Cell): string {
  if (value instanceof Uint8Array)
    return Array.from(value, (byte) => byte.toString(16).padStart(2, "0")).join("");
  const text = String(value ?? "");
  if (type !== "real") return text;
  return /^-?\d+$/.test(text) ? `${text}.0` : text.replace("Infinity", "9e999");
}

/** The reverse of `cellText`. Undefined if the text is not a value of that type. */
export function parseCell(type: CellType, text: string): Cell | undefined {
  if (type === "null") return { type, value: null };
  if (type === "text") return { type, value: text };
  if (type === "blob") {
    const hex = text.replace(/\s/g, "");
    if (hex.length % 2 || /[^\da-f]/i.test(hex)) return;
    return { type, value: Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16)) };
  }
  const number = text.trim();
  if (type === "real")
    return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(number) ? { type, value: Number(number) } : undefined;
  if (/^[+-]?\d+$/.test(number) && BigInt.asIntN(64, BigInt(number)) === BigInt(number))
    return { type, value: BigInt(number) };
}

/** The type that a column's declared type favours, by SQLite's rules of affinity. */
export function favouredType(declared: string): CellType {
  if (/INT/i.test(declared)) return "integer";
  if (/CHAR|CLOB|TEXT/i.test(declared)) return "text";
  if (/BLOB/i.test(declared)) return "blob";
  return /REAL|FLOA|DOUB/i.test(declared) ? "real" : "text";
}
