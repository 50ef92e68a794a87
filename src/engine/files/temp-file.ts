import type { VfsFile } from "../sqlite/vfs";

const CHUNK = 1 << 16;

/** Counts the memory that temporary files hold. Taking too much throws. */
export type Budget = (bytes: number) => void;

/** A temporary table, sort or statement journal. It is kept outside SQLite's heap, which can never shrink. */
export class TempFile implements VfsFile {
  size = 0;
  readonly #chunks: Uint8Array[] = [];

  constructor(readonly budget: Budget) {}

  read(target: Uint8Array, offset: number): void {
    const length = Math.max(0, Math.min(target.length, this.size - offset));
    this.#each(offset, length, (part, done) => target.set(part, done));
    target.fill(0, length);
  }

  write(source: Uint8Array, offset: number): void {
    const end = offset + source.length;
    while (this.#chunks.length * CHUNK < end) {
      this.budget(CHUNK);
      this.#chunks.push(new Uint8Array(CHUNK));
    }
    this.#each(offset, source.length, (part, done) => part.set(source.subarray(done, done + part.length)));
    this.size = Math.max(this.size, end);
  }

  truncate(size: number): void {
    if (size >= this.size) return;
    this.budget(-this.#chunks.splice(Math.ceil(size / CHUNK)).length * CHUNK);
    this.#chunks[Math.floor(size / CHUNK)]?.fill(0, size % CHUNK);
    this.size = size;
  }

  close(): void {
    this.budget(-this.#chunks.splice(0).length * CHUNK);
  }

  #each(offset: number, length: number, visit: (part: Uint8Array, done: number) => void): void {
    for (let done = 0; done < length;) {
      const start = (offset + done) % CHUNK;
      const part = this.#chunks[Math.floor((offset + done) / CHUNK)].subarray(start, start + length - done);
      visit(part, done);
      done += part.length;
    }
  }
}
