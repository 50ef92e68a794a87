/** Databases with write-ahead logs, made and read by the sqlite3 shell. */
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

function withPath(work) {
  const folder = mkdtempSync(join(tmpdir(), "larder-wal-"));
  try {
    return work(join(folder, "db"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const shell = (path, input) => execFileSync("sqlite3", ["-bail", path], { input });

/** The two files as a program that had run `script`, and was still running, would leave them. */
export function filesInUse(script, pragmas = "") {
  return withPath((path) => {
    const start = `${pragmas};\nPRAGMA synchronous = OFF; PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0;`;
    shell(path, `.dbconfig no_ckpt_on_close on\n${start}\n${script}`);
    return { file: readFileSync(path), wal: readFileSync(`${path}-wal`) };
  });
}

/** The one file that SQLite itself makes of the two. */
export function checkpointed({ file, wal }) {
  return withPath((path) => {
    writeFileSync(path, file);
    writeFileSync(`${path}-wal`, wal);
    shell(path, "PRAGMA synchronous = OFF; PRAGMA wal_checkpoint(TRUNCATE);");
    return readFileSync(path);
  });
}

/** A copy of the log, changed by `edit` and then given checksums in that byte order. Stale frames stay stale. */
export function resigned(original, order, edit = () => {}) {
  const wal = Buffer.from(original);
  const frameBytes = 24 + wal.readUInt32BE(8);
  wal[3] = order === "BE" ? 0x83 : 0x82;
  edit(wal);
  const sums = new Uint32Array(2);
  const add = (start, end) => {
    for (let at = start; at < end; at += 4)
      sums[(at / 4) % 2] += wal[`readUInt32${order}`](at) + sums[1 - ((at / 4) % 2)];
  };
  const store = (at) => sums.forEach((sum, index) => wal.writeUInt32BE(sum, at + 4 * index));
  add(0, 24);
  store(24);
  for (let at = 32; at + frameBytes <= wal.length; at += frameBytes) {
    add(at, at + 8);
    add(at + 24, at + frameBytes);
    store(at + 16);
  }
  return wal;
}
