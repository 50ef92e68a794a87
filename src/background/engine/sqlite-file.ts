/** The standard SQLite file format, as far as import and export need it. */
import { Code, describe, StorageError } from "../../shared/errors";
import { readBlob } from "../persistence/block-cache";
import { readRange, type Blocks } from "../persistence/image";

const MAGIC = new TextEncoder().encode("SQLite format 3\0");
const TYPE = "application/vnd.sqlite3";
const HEADER_BYTES = 100;
const WRITE_VERSION = 18;
const READ_VERSION = 19;
const ROLLBACK_JOURNAL = 1;
const WAL = 2;

const LENT_MS = 60_000;
const lent = new Set<Blob>();

export const CHUNK_BYTES = 1 << 20;

/** A file to be copied in, a chunk at a time. */
export interface Source {
  size: number;
  read(start: number, end: number): Uint8Array<ArrayBuffer>;
}

export const refusal = (result: number, why: string): StorageError =>
  new StorageError(result, `The file cannot be imported: ${why}. Nothing was replaced.`);

export function fromBlocks(file: Blocks): Source {
  return {
    size: file.size,
    read(start, end) {
      const bytes = new Uint8Array(end - start);
      readRange(file, bytes, start);
      return bytes;
    },
  };
}

/** Checks a file's header. Larder has no write-ahead log, so a file saved in that mode is marked as not in it. */
export function fromBlob(file: Blob): Source {
  const read = (start: number, end: number): Uint8Array<ArrayBuffer> => {
    try {
      return readBlob(file, start, end);
    } catch (error) {
      throw refusal(Code.io, `it cannot be read (${describe(error)})`);
    }
  };
  const header = read(0, HEADER_BYTES);
  if (!MAGIC.every((byte, i) => header[i] === byte))
    throw refusal(Code.notADatabase, "it is not a SQLite database");
  if (header.length < HEADER_BYTES) throw refusal(Code.corrupt, "it is truncated");
  const view = new DataView(header.buffer);
  const pageSize = view.getUint16(16) === 1 ? 65536 : view.getUint16(16);
  if (pageSize < 512 || pageSize & (pageSize - 1) || header[READ_VERSION] > WAL)
    throw refusal(Code.notADatabase, "its header is not that of a SQLite database");
  // Old versions of SQLite did not keep the page count, which shows in two counters that differ.
  const counted = view.getUint32(24) === view.getUint32(92) && view.getUint32(28);
  const size = (counted || Math.ceil(file.size / pageSize)) * pageSize;
  if (file.size < size)
    throw refusal(Code.corrupt, `it is truncated, with ${file.size} of its ${size} bytes`);
  return {
    size,
    read(start, end) {
      const bytes = read(start, end);
      if (start === 0) bytes[WRITE_VERSION] = bytes[READ_VERSION] = ROLLBACK_JOURNAL;
      return bytes;
    },
  };
}

/** SQLite keeps an empty database as no bytes at all, which other programs do not all take for one. */
function emptyDatabase(): Blob {
  const page = new Uint8Array(4096);
  page.set([...MAGIC, 0x10, 0, ROLLBACK_JOURNAL, ROLLBACK_JOURNAL, 0, 64, 32, 32, 0, 0, 0, 1, 0, 0, 0, 1]);
  page[95] = 1;
  // An empty leaf of the schema table, whose cells would start at the end of the page.
  page.set([0x0d, 0, 0, 0, 0, 0x10, 0], HEADER_BYTES);
  return new Blob([page], { type: TYPE });
}

/** Firefox keeps a large response's Blob in a temporary file, so this takes little memory at any size. */
export async function toBlob(source: Source, pause: () => Promise<void>): Promise<Blob> {
  if (!source.size) return emptyDatabase();
  let offset = 0;
  let failure: unknown;
  const stream = new ReadableStream(
    {
      async pull(controller) {
        try {
          await pause();
          const chunk = source.read(offset, (offset = Math.min(offset + CHUNK_BYTES, source.size)));
          controller.enqueue(chunk);
          if (offset === source.size) controller.close();
        } catch (error) {
          controller.error((failure = error));
        }
      },
    },
    { highWaterMark: 0 },
  );
  try {
    const file = await new Response(stream, { headers: { "Content-Type": TYPE } }).blob();
    if (file.size !== source.size) throw new Error("it was cut short");
    // The temporary file is deleted with this very Blob, whoever else has one, so it waits for the caller's copy.
    lent.add(file);
    setTimeout(() => lent.delete(file), LENT_MS);
    return file;
  } catch (error) {
    throw failure ?? new StorageError(Code.io, `The export could not be written (${describe(error)}).`);
  }
}
