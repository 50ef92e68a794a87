import { Code, StorageError } from "../../shared/errors";

export function misuse(message: string): never {
  throw new StorageError(Code.misuse, message);
}

/** For a parameter or column that the statement does not have. */
export function missing(what: string, key: unknown): never {
  const hint = typeof key === "number" ? " Indexes start at 0." : "";
  throw new StorageError(Code.range, `There is no ${what} ${String(key)}.${hint}`);
}

export const checkIndex = (what: string, index: number, count: number): number =>
  index >>> 0 === index && index < count ? index : missing(what, index);
