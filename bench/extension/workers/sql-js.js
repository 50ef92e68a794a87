import initSqlJs from "sql.js/dist/sql-wasm-browser.js";
import wasm from "sql.js/dist/sql-wasm-browser.wasm?url";
import { serve } from "./serve.js";

serve(async (name, { pragmas }, stored) => {
  const [SQL, bytes] = await Promise.all([initSqlJs({ locateFile: () => wasm }), stored?.bytes()]);
  const db = new SQL.Database(bytes);
  return {
    prepare: (sql) => db.prepare(sql),
    run(statement, params) {
      const values = [];
      statement.bind(params);
      while (statement.step()) values.push(...statement.get());
      return { columns: values.length ? statement.getColumnNames() : [], values };
    },
    exec: (sql) => db.run(sql),
    snapshot() {
      const file = new Blob([db.export()]); // storage.local takes a Blob faster than bytes
      db.run(pragmas);
      return file;
    },
    close: () => db.close(),
  };
});
