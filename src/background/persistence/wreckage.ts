/** What can still be done with a store that may be damaged: read what is left, or remove it. */
import { Code, StorageError } from "../../shared/errors";
import { randomId, type Disk } from "./area";
import { Image, ZEROS, type Blocks } from "./image";
import { readHead, readRecords, TAIL, toSegment } from "./load";
import { BLOCK, fromRuns, headKey, segmentKey, storePrefix, uncheckedTail, type HeadRecord } from "./records";
import { Segment } from "./segment";
import { describeDatabase, KEYS_PER_REMOVE, type Surroundings } from "./store";

/** Without its head, a file's size comes from block numbers, which may be damaged too. */
const MAX_GUESSED_SIZE = 2 ** 34;

/** Undefined if the head is damaged or missing. */
const headIfWhole = (disk: Disk, store: string, what: string): Promise<HeadRecord | undefined> =>
  readHead(disk, store, what).catch((error: StorageError) =>
    error.result === Code.corrupt ? undefined : Promise.reject(error),
  );

async function listIds(disk: Disk, store: string): Promise<number[]> {
  const prefix = storePrefix(store);
  const ids = (await disk.list(prefix)).map((key) => Number(key.slice(prefix.length)));
  return ids.filter(Number.isInteger).sort((a, b) => a - b);
}

/** Removes all of a store's keys. The head goes last, so that an interrupted removal can be repeated. */
export async function removeStore(disk: Disk, store: string): Promise<void> {
  const chain = { id: randomId(), database: "" };
  const head = await headIfWhole(disk, store, "A deleted database").catch((error: StorageError) =>
    error.result === Code.io ? Promise.reject(error) : undefined,
  );
  const ids = head ? fromRuns(head.keys) : await listIds(disk, store);
  const keys = [...ids.map((id) => segmentKey(store, id)), headKey(store)];
  while (keys.length) await disk.remove(chain, keys.splice(0, KEYS_PER_REMOVE));
}

/**
 * The file as far as it can be read. A block whose newest version is lost comes from an older segment if there
 * is one, and is otherwise zeros, which `lost` counts.
 */
export async function salvage(
  { disk, cache }: Surroundings,
  store: string,
  name: string,
): Promise<Blocks & { lost: number }> {
  const what = describeDatabase(name);
  const head = await headIfWhole(disk, store, what);
  const ids = head ? fromRuns(head.live) : await listIds(disk, store);
  const items = await readRecords(disk, [headKey(store), ...ids.map((id) => segmentKey(store, id))]);
  const segments = ids.flatMap((id) => {
    try {
      return [toSegment(store, id, items, what)];
    } catch {
      return [];
    }
  });
  const tail = uncheckedTail(items[headKey(store)]);
  if (tail) segments.push(new Segment(TAIL, tail.table, tail.data));
  let end = 0;
  for (const segment of segments)
    for (const { index } of segment.slots) end = Math.max(end, (segment.numberAt(index) + 1) * BLOCK);
  const image = new Image(cache, what);
  image.reset(head?.size ?? Math.min(end, MAX_GUESSED_SIZE), segments);
  const file = {
    size: image.size,
    lost: 0,
    block(number: number): Uint8Array {
      try {
        if (image.blocks[number] !== ZEROS) return image.read(image.blocks[number], number);
      } catch {
        // Counted below.
      }
      file.lost += BLOCK;
      return ZEROS;
    },
  };
  return file;
}
