import { Code, StorageError } from "../../shared/errors";
import type { Handle } from "../sqlite/handle";
import { findOrphans, isReferenced, newOrphans, type Orphans } from "../sqlite/orphans";
import type { Statement } from "../sqlite/statement";

/**
 * Makes it safe to rebuild a table (create, copy, drop, rename) in one transaction while foreign keys are on.
 * With them on, `DROP TABLE` first deletes every row, and so runs each `ON DELETE` action. So the drop alone is
 * compiled without them, and the commit is refused if that has left rows without their parent.
 */
export class Migration {
  /** In lower case. */
  readonly #created = new Set<string>();
  /** From just before foreign keys were first set aside. */
  #orphans?: Orphans;

  constructor(readonly handle: Handle) {}

  /** Called before each statement of the transaction runs. */
  prepare(statement: Statement): void {
    const { control, creates, drops } = statement.traits;
    if (creates) this.#created.add(creates);
    if (control === "COMMIT") return this.#checkForNewOrphans();
    const { handle } = this;
    if (drops ? isReferenced(handle, drops) : this.#copiesOldOrphans(statement)) {
      this.#orphans ??= findOrphans(handle);
      handle.compileWithoutForeignKeys(statement);
    }
  }

  /** A table that had orphans before could not be copied with foreign keys on. */
  #copiesOldOrphans({ traits }: Statement): boolean {
    const { inserts, selects, updates, deletes } = traits;
    if (!inserts || !selects || updates || deletes || !this.#created.has(inserts)) return false;
    this.#orphans ??= findOrphans(this.handle);
    return [...this.#orphans.values()].some((keys) => keys.size > 0);
  }

  #checkForNewOrphans(): void {
    const found = this.#orphans && newOrphans(this.#orphans, findOrphans(this.handle));
    if (found)
      throw new StorageError(
        Code.constraint,
        `FOREIGN KEY constraint failed: the migration leaves ${found.count} row(s) of ${found.table} without ` +
          "a parent. Dropping a table does not cascade here: copy all its rows, or DELETE the unwanted ones first.",
      );
  }
}
