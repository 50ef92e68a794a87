import { openLog } from "../../log/schema";
import type { Database, Databases } from "../../log/sql";

/** The background page's connection to the log, opened when first needed. */
export class LogConnection {
  readonly #storage: Databases;
  #db?: Promise<Database>;

  constructor(storage: Databases) {
    this.#storage = storage;
  }

  /**
   * A connection is of no use after a failed write, or once the user has deleted the log. So if `work` fails,
   * it runs once more on a new one, and must be safe to repeat.
   */
  use<T>(work: (db: Database) => Promise<T>): Promise<T> {
    return this.#attempt(work).catch(() => this.#attempt(work));
  }

  async #attempt<T>(work: (db: Database) => Promise<T>): Promise<T> {
    const opening = (this.#db ??= openLog(this.#storage));
    try {
      return await work(await opening);
    } catch (error) {
      if (this.#db === opening) this.#db = undefined;
      await opening.then((db) => db.close()).catch(() => {});
      throw error;
    }
  }
}
