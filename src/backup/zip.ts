import { configure } from "@zip.js/zip.js/lib/zip-core.js";

export { BlobReader, TextReader, ZipReader, ZipWriter, type FileEntry } from "@zip.js/zip.js/lib/zip-core.js";

// Its workers start from blob: URLs, which the page's CSP forbids. Firefox's compression streams do the work.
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
