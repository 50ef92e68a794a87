import loadModule from "@sqlite.org/sqlite-wasm";
import { serve } from "./serve.js";

// Setting up the VFSes that go unused would only slow its start.
globalThis.sqlite3ApiConfig = { disable: { vfs: { kvvfs: true, opfs: true, "opfs-wl": true } } };

serve(async (name) => {
  const { installOpfsSAHPoolVfs, capi } = await loadModule();
  const pool = await installOpfsSAHPoolVfs({ directory: name, initialCapacity: 3 });
  const db = new pool.OpfsSAHPoolDb("/db");
  return {
    prepare: (sql) => db.prepare(sql),
    run(statement, params) {
      const values = [];
      if (params.length) statement.bind(params);
      while (statement.step()) values.push(...statement.get([]));
      statement.reset();
      return { columns: values.length ? statement.getColumnNames() : [], values };
    },
    // For a long script, sqlite3_exec is faster than the loop in db.exec.
    exec: (sql) => db.checkRc(capi.sqlite3_exec(db, sql, 0, 0, 0)),
    close() {
      db.close();
      pool.pauseVfs();
    },
  };
});
