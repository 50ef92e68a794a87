import { BLOCK } from "../../shared/format/records";

/**
 * Buffers of one size, used again and again. Fresh memory costs a page fault for every 4 KB, which in a profile of
 * a large load came to as much as SQLite's own work.
 */
export class Pool {
  readonly #free: Uint8Array<ArrayBuffer>[] = [];

  constructor(
    readonly size: number,
    readonly capacity: number,
  ) {}

  /** Its content is whatever was left in it. */
  take(): Uint8Array<ArrayBuffer> {
    return this.#free.pop() ?? new Uint8Array(this.size);
  }

  /** Nothing may use `bytes` afterwards. A buffer of another size is left to the collector. */
  give(bytes: Uint8Array): void {
    if (bytes.length === this.size && this.#free.length < this.capacity)
      this.#free.push(bytes as Uint8Array<ArrayBuffer>);
  }

  empty(): void {
    this.#free.length = 0;
  }
}

/** Enough for one segment's worth. */
export const blockPool = new Pool(BLOCK, 1100);

export function copyBlock(source: Uint8Array): Uint8Array {
  const block = blockPool.take();
  block.set(source);
  return block;
}
