import { Code, StorageError } from "../../shared/errors";
import { MiB } from "../../shared/limits";
import type { Limits } from "../../shared/service-limits";

const DELETE_ALLOWANCE = MiB;

const inMiB = (bytes: number): string => `${+(bytes / MiB).toFixed(1)} MiB`;

/** What one owner's database files may add up to. Only growth is refused, so a full owner can read and delete. */
export class Quota {
  /** By the database's identity. While a transaction grows a file, this has the larger size. */
  readonly #sizes = new Map<string, number>();
  #used = 0;
  #scratch = 0;

  constructor(
    public limit: number,
    readonly limits: Limits,
  ) {}

  set({ identity }: { identity: string }, size: number): void {
    this.#used += size - (this.#sizes.get(identity) ?? 0);
    if (size) this.#sizes.set(identity, size);
    else this.#sizes.delete(identity);
  }

  /** Throws unless the file may take this size. `replacing` is a file that will go in exchange. */
  grow(database: { identity: string }, size: number, deleting = false, replacing = ""): void {
    const growth = size - (this.#sizes.get(database.identity) ?? 0);
    if (growth <= 0) return;
    const net = growth - (this.#sizes.get(replacing) ?? 0);
    if (net > 0 && this.#used + net > this.limit + (deleting ? DELETE_ALLOWANCE : 0))
      throw new StorageError(
        Code.full,
        `This extension's databases would exceed its quota of ${inMiB(this.limit)}. ` +
          "Delete data and VACUUM, or ask the user to raise the quota in Larder's manager.",
      );
    this.set(database, size);
  }

  /** A transaction that keeps rewriting the same pages stores far more than the file's size. */
  checkSpill(bytes: number): void {
    if (bytes > this.#workingRoom + this.limit)
      throw new StorageError(Code.full, "This transaction has rewritten too much. Commit it in parts.");
  }

  readonly scratch = (bytes: number): void => {
    if (bytes > 0 && this.#scratch + bytes > this.#workingRoom)
      throw new StorageError(
        Code.full,
        `Temporary tables and sorts would exceed this extension's ${inMiB(this.#workingRoom)} of working memory.`,
      );
    this.#scratch += bytes;
  };

  get #workingRoom(): number {
    return this.limits.scratchBytes + 2 * this.#used;
  }
}
