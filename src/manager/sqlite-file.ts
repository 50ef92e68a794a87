export const HEADER_BYTES = 100;
const MAGIC = "SQLite format 3\0";

const hasMagic = (start: Uint8Array): boolean =>
  String.fromCharCode(...start.subarray(0, MAGIC.length)) === MAGIC;

export async function isSqliteFile(file: Blob): Promise<boolean> {
  return hasMagic(new Uint8Array(await file.slice(0, MAGIC.length).arrayBuffer()));
}

/** Whether a file of `size` bytes is as long as its header says. An empty file is an empty database. */
export function isWholeSqliteFile(header: Uint8Array, size: number): boolean {
  if (!size) return true;
  if (header.length < HEADER_BYTES || !hasMagic(header)) return false;
  const view = new DataView(header.buffer, header.byteOffset);
  const pageSize = view.getUint16(16) === 1 ? 65536 : view.getUint16(16);
  // The page count holds only if it was written at the file's last change.
  const pages = view.getUint32(24) === view.getUint32(92) ? view.getUint32(28) : 0;
  return size % pageSize === 0 && pages * pageSize <= size;
}
