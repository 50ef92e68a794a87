/** zip.js on Firefox's own compression streams, without the workers and WebAssembly that it can bring. */
import { configure } from "@zip.js/zip.js/lib/zip-core-custom.js";

export { BlobReader, TextReader, ZipReader, ZipWriter } from "@zip.js/zip.js/lib/zip-core-custom.js";
export type { FileEntry } from "@zip.js/zip.js/lib/zip-core-custom.js";

configure({ useWebWorkers: false });

/** Collects what `write` writes. Firefox moves a large response body to a temporary file, so memory stays flat. */
export async function spool(write: (sink: WritableStream<Uint8Array>) => Promise<unknown>): Promise<Blob> {
  let controller!: TransformStreamDefaultController;
  const { readable, writable } = new TransformStream({ start: (given) => void (controller = given) });
  const collected = new Response(readable).blob();
  collected.catch(() => {});
  try {
    await write(writable);
  } catch (error) {
    controller.error(error);
    throw error;
  }
  return collected;
}
