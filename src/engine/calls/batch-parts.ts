import type { StorageError } from "../../shared/errors";
import { discard } from "../pages/block-cache";
import { malformed } from "./decode";

/** The bytes of one batch, put together from the parts that come ahead of it. */
export class BatchParts {
  readonly bytes: Uint8Array;
  #filled = 0;

  /** With a `refusal`, it keeps nothing. */
  constructor(
    size: number,
    public refusal?: StorageError,
  ) {
    this.bytes = new Uint8Array(refusal ? 0 : size);
  }

  /** Uses up `part`. */
  add(part: Uint8Array): void {
    if (this.#filled + part.length <= this.bytes.length) this.bytes.set(part, this.#filled);
    this.#filled += part.length;
    discard(part);
  }

  /** `rest` is what the batch itself carries. */
  finish(rest?: Uint8Array): Uint8Array {
    if (rest) this.add(rest);
    if (this.#filled !== this.bytes.length)
      this.refusal ??= malformed(
        `Its parts hold ${this.#filled} bytes, and should hold ${this.bytes.length}`,
      );
    return this.bytes;
  }
}
