import type { Items, Reader } from "../../shared/format/area";
import { damaged, decodeSegment, fromRuns, readHead, segmentKey } from "../../shared/format/records";
import type { HeadRecord } from "../../shared/format/records";
import { blockCount } from "./image";
import { Segment } from "./segment";

/** Stands for the id of the blocks that a head carries. */
export const TAIL = -1;

/**
 * Reads segment records, which for a Blob means only its handle. One whose file is gone can make a whole `get()`
 * fail, so after a failure they are read singly, and those that still fail count as missing.
 */
export async function readRecords(reader: Reader, keys: string[]): Promise<Items> {
  if (!keys.length) return {};
  return reader.get(keys).catch(async () => {
    const items: Items = {};
    for (const key of keys) Object.assign(items, await reader.get([key]).catch(() => ({})));
    return items;
  });
}

export function toSegment(store: string, id: number, items: Items, what: string): Segment {
  const key = segmentKey(store, id);
  const { table, data } = decodeSegment(key, items[key], what);
  return new Segment(id, table, data);
}

/** The head's segments, oldest first, and its tail. Those in `known` are not read again. */
export async function readSegments(
  reader: Reader,
  store: string,
  head: HeadRecord,
  what: string,
  known?: ReadonlyMap<number, Segment>,
): Promise<Map<number, Segment>> {
  const ids = fromRuns(head.live);
  const keys = ids.filter((id) => !known?.has(id)).map((id) => segmentKey(store, id));
  const items = await readRecords(reader, keys);
  // If storage as a whole has stopped answering, this says so, and the database is not called damaged.
  if (keys.some((key) => !(key in items))) await readHead(reader, store, what);
  const segments = new Map(ids.map((id) => [id, known?.get(id) ?? toSegment(store, id, items, what)]));
  if (head.tail) segments.set(TAIL, new Segment(TAIL, head.tail.table, head.tail.data));
  checkCoverage(head.size, [...segments.values()], what);
  return segments;
}

function checkCoverage(size: number, segments: Segment[], what: string): void {
  const count = blockCount(size);
  if (count <= segments.reduce((sum, { slots }) => sum + slots.length, 0)) {
    const present = new Uint8Array(count);
    for (const { table } of segments) for (let i = 0; i < table.length; i += 2) present[table[i]] = 1;
    if (!present.includes(0)) return;
  }
  throw damaged(what, "some of its blocks are in no record");
}
