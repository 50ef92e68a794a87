/**
 * Answers the page's calls, one at a time. `open` gives an engine: `prepare(sql)`, `run(statement, params)`
 * giving `{ columns, values }`, `exec(sql)`, `close()`, and for sql.js `snapshot()`.
 */
export function serve(open) {
  const statements = new Map();
  let engine;

  async function prepared(sql) {
    if (!statements.has(sql)) statements.set(sql, await engine.prepare(sql));
    return statements.get(sql);
  }

  const methods = {
    async open(name, options, stored) {
      engine = await open(name, options, stored);
      try {
        await engine.exec(`PRAGMA page_size=${options.pageSize}`);
      } catch {
        // It counts only for a new database, and IDBBatchAtomicVFS refuses it for any other.
      }
      await engine.exec(options.pragmas);
    },
    query: async (sql, params = []) => engine.run(await prepared(sql), params),
    script: async (sql) => void (await engine.exec(sql)),
    async many(sql, sets) {
      const statement = await prepared(sql);
      await engine.exec("BEGIN");
      for (const set of sets) {
        const running = engine.run(statement, set);
        if (running.then) await running;
      }
      await engine.exec("COMMIT");
    },
    close: async () => void (await engine.close([...statements.values()])),
  };

  async function handle([method, ...args]) {
    try {
      const value = await methods[method](...args);
      const wrote = method !== "open" && method !== "close" && !/^(SELECT|PRAGMA)/.test(args[0]);
      const file = wrote ? engine.snapshot?.() : undefined;
      if (file) statements.clear(); // export() frees them
      postMessage({ value, file });
    } catch (error) {
      postMessage({ error: String(error) });
    }
  }

  let queue = Promise.resolve();
  onmessage = ({ data }) => (queue = queue.then(() => handle(data)));
}
