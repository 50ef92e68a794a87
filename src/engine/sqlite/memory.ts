import { Code, StorageError } from "../../shared/errors";
import { decodeText } from "../../shared/values";

export interface Allocator {
  _malloc(bytes: number): number;
  _free(address: number): void;
}

const encoder = new TextEncoder();

/** The memory of one instance of SQLite. */
export class Memory {
  #heap = new Uint8Array(0);
  #view = new DataView(this.#heap.buffer);
  readonly #allocator: Allocator;
  /** Room for two out-parameters. */
  readonly out: number;

  constructor(
    allocator: Allocator,
    readonly memory: WebAssembly.Memory,
  ) {
    this.#allocator = allocator;
    this.out = allocator._malloc(8);
  }

  /** Any call into SQLite may grow the memory, which empties every view of it, so never keep this across one. */
  get heap(): Uint8Array {
    if (!this.#heap.length) {
      this.#heap = new Uint8Array(this.memory.buffer);
      this.#view = new DataView(this.memory.buffer);
    }
    return this.#heap;
  }

  get view(): DataView {
    void this.heap;
    return this.#view;
  }

  getInt(address: number): number {
    return this.view.getInt32(address, true);
  }

  setInt(address: number, value: number): void {
    this.view.setInt32(address, value, true);
  }

  bytes(address: number, length: number): Uint8Array {
    return this.heap.subarray(address, address + length);
  }

  string(address: number): string {
    return address ? decodeText(this.heap.subarray(address, this.heap.indexOf(0, address))) : "";
  }

  /** The caller frees it. */
  allocate(bytes: Uint8Array): number {
    const address = this.#allocator._malloc(bytes.length + 1);
    if (!address) throw new StorageError(Code.noMemory, "Larder is out of memory for this extension.");
    this.heap.set(bytes, address);
    this.heap[address + bytes.length] = 0;
    return address;
  }

  withString<T>(text: string, use: (address: number, length: number) => T): T {
    const bytes = encoder.encode(text);
    const address = this.allocate(bytes);
    try {
      return use(address, bytes.length);
    } finally {
      this.#allocator._free(address);
    }
  }
}
