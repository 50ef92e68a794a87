import { randomId } from "../../shared/format/area";
import { BLOCK, type JournalMark } from "../../shared/format/records";
import type { Limits } from "../../shared/service-limits";
import type { Image } from "./image";
import { encodeRecord, recordBytes, recordsAfter, type JournalRecord } from "./journal-records";
import { openJournalFile, type SyncFile } from "./private-files";

/** Larger commits go straight to storage.local, where they cost little more for each block. */
const MAX_BLOCKS = 64;

/** What the journal needs of its store. */
export interface JournalHost {
  id: string;
  image: Image;
  limits: Limits;
  storedVersion: number;
  /** Sends storage.local the commits that it lacks. */
  writeOut(): void;
  /** Sends it the head, even if it lacks none. */
  refreshHead(): void;
}

/**
 * - `off`: no stored head names it, and every commit goes to storage.local.
 * - `announcing`: heads name it, but none of those is stored yet. A record would not be found after a crash.
 * - `on`: commits are appended.
 * - `draining`: it takes no more, and is turned off once storage.local has all that it holds.
 */
type State = { is: "off" } | { is: "announcing" | "on" | "draining"; id: string };

let buffer: Uint8Array | undefined;

/**
 * Makes small commits safe from a crash without waiting for storage.local, which gets them soon after. It is on only
 * while commits follow each other closely. Its file has two halves: one is appended to, while the other's commits are
 * being stored, after which it can be used again.
 */
export class CommitJournal {
  /** The newest version of the image that the journal could bring back. */
  version = 0;
  #state: State = { is: "off" };
  /** `none`: there is no file system, it has failed, or the store has. */
  #file: SyncFile | "unopened" | "opening" | "none" = "unopened";
  /** The blocks changed since the last record or write. Undefined if they are too many. */
  #changed: Set<number> | undefined = new Set();
  #half = 0;
  #used = 0;
  /** The last version in the other half. */
  #otherVersion = 0;
  #lastCommitAt = -Infinity;
  #timer?: ReturnType<typeof setTimeout>;

  constructor(readonly store: JournalHost) {}

  get off(): boolean {
    return this.#state.is === "off";
  }

  /** What a head that is written now must say. */
  get mark(): JournalMark | undefined {
    return this.#state.is === "off" ? undefined : { id: this.#state.id, version: this.store.image.version };
  }

  /** Whether it would take the commits since the last record or write. */
  get ready(): boolean {
    if (this.#state.is !== "on" || !this.#changed) return false;
    const { journalBytes } = this.store.limits;
    const bytes = recordBytes(this.#changed.size);
    return this.#used + bytes <= journalBytes || (bytes <= journalBytes && this.#otherHalfIsFree);
  }

  /** The commits that the head with this `mark` lacks, or nothing if their file has gone. Call it before any other. */
  async recover({ id, version }: JournalMark): Promise<JournalRecord[] | undefined> {
    const file = await openJournalFile(this.store.id, false);
    if (!file) return undefined;
    this.#file = file;
    const bytes = new Uint8Array(file.getSize());
    if (file.read(bytes, { at: 0 }) !== bytes.length) throw new Error("its journal was cut short");
    const records = recordsAfter(id, bytes, version);
    this.version = records.at(-1)?.to ?? version;
    this.#state = { is: "draining", id };
    return records;
  }

  noteCommit(blocks: Map<number, unknown>, spilled: boolean): void {
    if (spilled || !this.#changed || this.#changed.size + blocks.size > MAX_BLOCKS) this.#changed = undefined;
    else for (const number of blocks.keys()) this.#changed.add(number);
  }

  /** The commits so far have been sent to storage.local. */
  noteWrite(): void {
    this.#changed = new Set();
  }

  /** A head with this mark has been stored. */
  noteStored(mark?: JournalMark): void {
    const state = this.#state;
    if (state.is === "announcing" && state.id === mark?.id) this.#state = { is: "on", id: state.id };
    this.#turnOffIfDrained();
  }

  /** Called when commits are to be made safe. A lone one is not worth the second write that turning off costs. */
  noteActivity(): void {
    const now = performance.now();
    const soonAfterLast = now - this.#lastCommitAt < this.store.limits.journalMs;
    this.#lastCommitAt = now;
    if (!soonAfterLast || !this.off || !this.#changed) return;
    if (this.#file === "unopened") void this.#open();
    if (typeof this.#file === "string") return;
    this.#state = { is: "announcing", id: randomId() };
    this.#half = this.#used = this.#otherVersion = 0;
    this.#tickLater();
  }

  /** Appends the commits since the version `from`, if it is `ready`. Returns whether they are safe now. */
  append(from: number): boolean {
    const state = this.#state;
    if (state.is !== "on" || !this.ready) return false;
    const { image, limits } = this.store;
    const blocks = new Map<number, Uint8Array>();
    // These are all in memory, having been in no write. A later commit may have cut some off.
    for (const number of this.#changed!)
      if (number * BLOCK < image.size) blocks.set(number, image.blocks[number] as Uint8Array);
    buffer ??= new Uint8Array(recordBytes(MAX_BLOCKS));
    const record = encodeRecord(state.id, { from, to: image.version, size: image.size, blocks }, buffer);
    const halfIsFull = this.#used + record.length > limits.journalBytes;
    if (halfIsFull) this.#changeHalf();
    if (!this.#write(record)) {
      this.#state = { is: "draining", id: state.id };
      return false;
    }
    this.#used += record.length;
    this.version = image.version;
    this.#changed!.clear();
    if (halfIsFull) this.store.writeOut();
    return true;
  }

  /** Takes no more commits until storage.local has all that it holds, and a head that no longer names it. */
  drain(): void {
    if (this.#state.is === "off") return;
    this.#state = { is: "draining", id: this.#state.id };
    this.store.writeOut();
    this.#turnOffIfDrained();
  }

  /** Lets go of the file as it is, for whoever loads the store next. */
  close(): void {
    clearTimeout(this.#timer);
    this.#state = { is: "off" };
    const file = this.#file;
    this.#file = "none";
    if (typeof file !== "string") file.close();
  }

  get #otherHalfIsFree(): boolean {
    return this.store.storedVersion >= this.#otherVersion;
  }

  #changeHalf(): void {
    this.#half = 1 - this.#half;
    this.#used = 0;
    this.#otherVersion = this.version;
  }

  #write(record: Uint8Array): boolean {
    const at = this.#half * this.store.limits.journalBytes + this.#used;
    try {
      return (this.#file as SyncFile).write(record, { at }) === record.length;
    } catch {
      // The disk is full, or the file system has been cleared. storage.local will say if it has the same trouble.
      return false;
    }
  }

  async #open(): Promise<void> {
    this.#file = "opening";
    const file = await openJournalFile(this.store.id, true).catch(() => undefined);
    if (this.#file === "opening") this.#file = file ?? "none";
    else file?.close();
  }

  #tickLater(): void {
    clearTimeout(this.#timer);
    const { journalMs } = this.store.limits;
    this.#timer = setTimeout(() => {
      if (performance.now() - this.#lastCommitAt >= journalMs) return this.drain();
      this.store.writeOut();
      this.#tickLater();
    }, journalMs);
  }

  #turnOffIfDrained(): void {
    if (this.#state.is !== "draining" || this.store.storedVersion < this.version) return;
    clearTimeout(this.#timer);
    this.#state = { is: "off" };
    try {
      // What it holds is of no more use, and may be data that the user has since erased.
      (this.#file as SyncFile).truncate(0);
    } catch {
      this.close();
    }
    this.store.refreshHead();
  }
}
