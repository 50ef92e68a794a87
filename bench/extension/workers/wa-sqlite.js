import { Factory, SQLITE_ROW } from "@journeyapps/wa-sqlite";

export async function openWaSqlite(loadModule, Vfs, name) {
  const module = await loadModule();
  const sqlite = Factory(module);
  const vfs = await Vfs.create(name, module);
  sqlite.vfs_register(vfs, true);
  const db = await sqlite.open_v2(`/${name}/db`);
  return {
    async prepare(sql) {
      for await (const statement of sqlite.statements(db, sql, { unscoped: true })) return statement;
    },
    async run(statement, params) {
      const values = [];
      sqlite.bind_collection(statement, params);
      while ((await sqlite.step(statement)) === SQLITE_ROW) values.push(...sqlite.row(statement));
      const columns = values.length ? sqlite.column_names(statement) : [];
      await sqlite.reset(statement);
      return { columns, values };
    },
    exec: (sql) => sqlite.exec(db, sql),
    async close(statements) {
      for (const statement of statements) await sqlite.finalize(statement);
      await sqlite.close(db);
      await vfs.close?.();
    },
  };
}
