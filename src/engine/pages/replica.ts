import { Code, StorageError } from "../../shared/errors";
import type { Reader } from "../../shared/format/area";
import { readCatalog } from "../../shared/format/catalog";
import { readHead, describeDatabase } from "../../shared/format/records";
import type { BlockCache } from "./block-cache";
import { Image } from "./image";
import { readSegments } from "./load";
import type { Segment } from "./segment";

const ATTEMPTS = 4;

/** A read-only copy of a database that another worker writes. Segments never change, so it fetches only new ones. */
export class Replica {
  image: Image;
  #store?: string;
  #segments = new Map<number, Segment>();

  constructor(
    readonly reader: Reader,
    cache: BlockCache,
    readonly owner: string,
    readonly name: string,
  ) {
    this.image = new Image(cache, describeDatabase(name));
  }

  async refresh(): Promise<void> {
    for (let attempt = 1; ; attempt++)
      try {
        return await this.#read();
      } catch (error) {
        // The writer may have removed a segment since the head was read.
        if (attempt === ATTEMPTS || (error as StorageError).result !== Code.corrupt) throw error;
      }
  }

  async #read(): Promise<void> {
    const { cache, what } = this.image;
    const { databases } = await readCatalog(this.reader, this.owner);
    const store = databases.find(({ name }) => name === this.name)?.store;
    if (!store) throw new StorageError(Code.cannotOpen, `${what} does not exist.`);
    const head = await readHead(this.reader, store, what);
    const same = store === this.#store;
    this.#segments = await readSegments(this.reader, store, head, what, same ? this.#segments : undefined);
    if (!same) this.image = new Image(cache, what);
    this.#store = store;
    this.image.reset(head.size, this.#segments.values());
  }
}
