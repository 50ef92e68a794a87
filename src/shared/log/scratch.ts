import type { Database, Databases } from "./sql";

const PREFIX = "log-scratch-";

/** Lends `work` a database name of its own, and deletes that database afterwards. */
export async function withScratch<T>(
  storage: Databases,
  work: (name: string, open: (readOnly?: boolean) => Promise<Database>) => Promise<T>,
): Promise<T> {
  const name = PREFIX + crypto.randomUUID();
  let db: Database | undefined;
  try {
    return await work(name, async (readOnly) => (db = await storage.openDatabase(name, { readOnly })));
  } finally {
    await db?.close().catch(() => {});
    await storage.deleteDatabase(name).catch(console.error);
  }
}
