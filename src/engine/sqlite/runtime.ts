import type { Limits } from "../../shared/service-limits";
import type { Authorizer } from "./authorizer";
import { checkLayout, DB } from "./layout";
import { GO_ON, Pauser } from "./pauser";
import type { Sqlite } from "./sqlite";
import { UnicodeFunctions } from "./unicode";
import { Vfs, type VfsFile } from "./vfs";

/** Page caches give way beyond this, however many connections there are. */
const SOFT_HEAP_BYTES = 48 << 20;

/** One worker's SQLite, with Larder's file layer and callbacks in place. */
export class Runtime {
  readonly vfs: Vfs;
  readonly handles = new Map<number, { authorizer: Authorizer; onProgress?(): number }>();
  readonly authorizer: number;
  readonly pauser: Pauser;
  #unicode?: UnicodeFunctions;

  constructor(
    readonly sqlite: Sqlite,
    limits: Limits,
    openTempFile: () => VfsFile,
  ) {
    const { c, out } = sqlite;
    sqlite.withString(":memory:", (name) => c._sqlite3_open(name, out));
    const db = sqlite.getInt(out);
    sqlite.withString("SELECT sqlite_version()", (sql) => c._sqlite3_prepare_v2(db, sql, -1, out, 0));
    const statement = sqlite.getInt(out);
    c._sqlite3_step(statement);
    const version = sqlite.string(c._sqlite3_column_text(statement, 0));
    c._sqlite3_finalize(statement);
    checkLayout(sqlite, db, version);

    const heap = `PRAGMA hard_heap_limit=${limits.heapBytes}; PRAGMA soft_heap_limit=${SOFT_HEAP_BYTES}`;
    sqlite.withString(heap, (sql) => c._sqlite3_exec(db, sql, 0, 0, 0));
    this.vfs = new Vfs(sqlite, sqlite.getInt(db + DB.vfs), openTempFile);
    c._sqlite3_close_v2(db);

    this.authorizer = c.addFunction(
      (db: number, action: number, first: number, second: number, schema: number) =>
        this.handles.get(db)!.authorizer.decide(action, first, second, schema),
      "iiiiiii",
    );
    this.pauser = new Pauser(sqlite, this.vfs, (db) => this.handles.get(db)!.onProgress?.() ?? GO_ON);
  }

  get unicode(): UnicodeFunctions {
    return (this.#unicode ??= new UnicodeFunctions(this.sqlite));
  }
}
