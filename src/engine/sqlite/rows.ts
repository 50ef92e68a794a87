import { Code, StorageError } from "../../shared/errors";
import { MAX_RESULT_BYTES } from "../../shared/limits";
import type { Reply } from "../../shared/protocol";
import { CellWriter, grown } from "../../shared/values";
import type { Statement } from "./statement";

const INTEGER = 1;
const FLOAT = 2;
const TEXT = 3;
const BLOB = 4;

/** A writer that grew beyond this is let go of after use. */
const KEPT_BYTES = 1 << 20;

const tooWide = (): StorageError =>
  new StorageError(Code.tooBig, "One row of the result is larger than 128 MiB. Select fewer columns.");

export type RowBatch = Pick<Reply, "columns" | "rows" | "data">;

class Utf8Writer extends CellWriter {
  #text = new Uint8Array(1024);

  utf8(source: Uint8Array, start: number, length: number): void {
    const at = this.textLength;
    if (at + length > this.#text.length) this.#text = grown(this.#text, at + length);
    const text = this.#text;
    if (length > 48) text.set(source.subarray(start, start + length), at);
    else for (let i = 0; i < length; i++) text[at + i] = source[start + i];
    this.textCell(length);
  }

  take(): Uint8Array {
    const data = this.layOut();
    data.set(this.#text.subarray(0, this.textLength), data.length - this.textLength);
    this.clear();
    return data;
  }
}

/** Encodes rows straight from SQLite's memory: text is never decoded here. */
export class RowWriter {
  count = 0;
  #writer = new Utf8Writer();
  #columns: string[] = [];

  get bytes(): number {
    return this.#writer.size;
  }

  append(statement: Statement): void {
    if (!this.count) this.#columns = statement.columns;
    const width = this.#columns.length;
    if (!width) return;
    const { pointer } = statement;
    const { sqlite } = statement.handle;
    const { c } = sqlite;
    const writer = this.#writer;
    // SQLite limits a row that it stores, but a result may repeat a large value in every column.
    const limit = writer.size + MAX_RESULT_BYTES;
    for (let i = 0; i < width; i++)
      switch (c._sqlite3_column_type(pointer, i)) {
        case INTEGER: {
          const value = c._sqlite3_column_double(pointer, i);
          // sql.js exports no column_int64, but the text is exact.
          if (Number.isSafeInteger(value)) writer.integer(value);
          else writer.bigint(BigInt(sqlite.string(c._sqlite3_column_text(pointer, i))));
          break;
        }
        case FLOAT:
          writer.real(c._sqlite3_column_double(pointer, i));
          break;
        case TEXT: {
          const text = c._sqlite3_column_text(pointer, i);
          if (!text) throw statement.handle.error(Code.noMemory);
          const length = c._sqlite3_column_bytes(pointer, i);
          if (writer.size + length > limit) throw tooWide();
          writer.utf8(sqlite.heap, text, length);
          break;
        }
        case BLOB: {
          const length = c._sqlite3_column_bytes(pointer, i);
          const blob = c._sqlite3_column_blob(pointer, i);
          if (length && !blob) throw statement.handle.error(Code.noMemory);
          if (writer.size + length > limit) throw tooWide();
          writer.blob(sqlite.bytes(blob, length));
          break;
        }
        default:
          writer.null();
      }
    this.count++;
  }

  take(): RowBatch {
    const batch = { columns: this.#columns, rows: this.count, data: this.#writer.take() };
    this.count = 0;
    if (batch.data.length > KEPT_BYTES) this.#writer = new Utf8Writer();
    return batch;
  }

  clear(): void {
    if (this.bytes > 4) this.take();
  }
}
