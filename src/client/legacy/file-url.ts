import { Code, StorageError } from "../../shared/errors";
import type { Target } from "../../shared/protocol";

/** Reads SQLite's `file:` syntax. The path, without its leading slash, is the database's name. */
export function parseFileURL(text: string | URL): { target: Target; readOnly: boolean; create: boolean } {
  try {
    const { protocol, host, pathname, searchParams } = new URL(text);
    const name = decodeURIComponent(pathname.slice(1));
    const mode = searchParams.get("mode") ?? "rwc";
    if (protocol === "file:" && !host && /^(ro|rwc?|memory)$/.test(mode))
      return {
        target: mode === "memory" || name === ":memory:" ? { special: "memory" } : { name },
        readOnly: mode === "ro" || /^(1|on|yes|true)$/i.test(searchParams.get("immutable") ?? ""),
        create: mode !== "rw",
      };
  } catch {
    // It gets the same error as a URL of the wrong kind.
  }
  throw new StorageError(Code.cannotOpen, `"${text}" is not of the form file:name?mode=ro|rw|rwc|memory.`);
}
