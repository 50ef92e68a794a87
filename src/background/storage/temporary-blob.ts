import { MiB } from "../../shared/limits";

/** Firefox keeps a response in memory up to this size. */
const IN_MEMORY_BYTES = MiB;
/** Parts spare a copy of the whole. */
const PART_BYTES = MiB / 4;

let padding: Uint8Array | undefined;

/**
 * A Blob that starts with `bytes`, and is a temporary file if one can be made. Every `set()` also sends its values
 * to the parent process, and both keep an in-memory Blob until they next collect garbage, which Blobs do little to
 * hasten: writing 500 MB that way took over a gigabyte.
 */
export async function inFile(bytes: Uint8Array<ArrayBuffer>): Promise<Blob> {
  const size = Math.max(bytes.length, IN_MEMORY_BYTES + 1);
  let offset = 0;
  const stream = new ReadableStream({
    pull(controller) {
      const source =
        offset < bytes.length ? bytes.subarray(offset) : (padding ??= new Uint8Array(PART_BYTES));
      const part = source.subarray(0, Math.min(PART_BYTES, size - offset));
      controller.enqueue(part);
      offset += part.length;
      if (offset === size) controller.close();
    },
  });
  const file = await new Response(stream).blob().catch(() => undefined);
  return file?.size === size ? file : new Blob([bytes]);
}
