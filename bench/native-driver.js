/* global ChromeUtils, IOUtils, PathUtils, Services */

/** Runs in chrome context, where it sets up a driver for Firefox's own mozStorage. See extension/page.js. */
export function installNativeDriver() {
  const { FileUtils } = ChromeUtils.importESModule("resource://gre/modules/FileUtils.sys.mjs");
  const path = (name) => PathUtils.join(PathUtils.profileDir, `${name}.sqlite`);

  const execute = (statement, sets) =>
    new Promise((resolve, reject) => {
      if (sets[0].length) {
        const array = statement.newBindingParamsArray();
        for (const set of sets) {
          const params = array.newBindingParams();
          for (let i = 0; i < set.length; i++) params.bindByIndex(i, set[i]);
          array.addParams(params);
        }
        statement.bindParameters(array);
      }
      const columns = Array.from({ length: statement.columnCount }, (_, i) => statement.getColumnName(i));
      const rows = [];
      statement.executeAsync({
        handleResult(results) {
          for (let next; (next = results.getNextRow());) {
            const row = {};
            for (let i = 0; i < columns.length; i++) row[columns[i]] = next.getResultByIndex(i);
            rows.push(row);
          }
        },
        handleError: ({ message }) => reject(new Error(message)),
        handleCompletion: () => resolve(rows),
      });
    });

  const native = {
    async open(name, { pragmas }) {
      const db = Services.storage.openUnsharedDatabase(new FileUtils.File(path(name)));
      db.executeSimpleSQL(pragmas);
      const statements = new Map();
      const prepared = (sql) => statements.get(sql) ?? statements.set(sql, db.createStatement(sql)).get(sql);
      return {
        query: (sql, params = []) => execute(prepared(sql), [params]),
        many: (sql, sets) => execute(prepared(sql), sets),
        script: async (sql) => db.executeSimpleSQL(sql),
        close() {
          for (const statement of statements.values()) statement.finalize();
          return new Promise((resolve) => db.asyncClose(resolve));
        },
      };
    },
    remove: (name) => IOUtils.remove(path(name)),
  };
  window.drivers = { native };
}
