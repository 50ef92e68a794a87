// Node has no FileReaderSync, so the engine's Blobs here also keep their bytes where it can reach them.
const NativeBlob = globalThis.Blob;
const contents = new WeakMap();

export class SyncBlob extends NativeBlob {
  /** Set by a test to stand for a Blob whose file has gone. */
  lost = false;

  static [Symbol.hasInstance](value) {
    return value instanceof NativeBlob;
  }

  constructor(parts = [], options) {
    super(parts, options);
    if (parts.length === 1 && parts[0] instanceof Uint8Array) contents.set(this, new Uint8Array(parts[0]));
  }

  slice(start, end) {
    if (!contents.has(this)) return super.slice(start, end);
    const slice = new SyncBlob([contents.get(this).subarray(start, end)]);
    slice.lost = this.lost;
    return slice;
  }
}

export const bytesOf = (blob) => contents.get(blob);

export const readable = async (blob) =>
  contents.has(blob) ? blob : new SyncBlob([new Uint8Array(await blob.arrayBuffer())]);

globalThis.Blob = SyncBlob;
globalThis.FileReaderSync = class {
  readAsArrayBuffer(blob) {
    if (blob.lost) throw new Error("The file could not be found");
    return contents.get(blob).slice().buffer;
  }
};

/** A structured clone that keeps Blobs as they are, as handles. */
export function clone(value) {
  if (typeof value !== "object" || value === null || value instanceof NativeBlob) return value;
  if (Array.isArray(value)) return value.map(clone);
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (Object.getPrototypeOf(value) !== Object.prototype) return structuredClone(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, clone(item)]));
}
