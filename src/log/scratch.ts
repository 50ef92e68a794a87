import type { OwnerInfo } from "../shared/admin";
import { LARDER_ID } from "../shared/protocol";
import type { Database, Databases } from "./sql";

const PREFIX = "log-scratch-";
const SCRATCH = new RegExp(`^${PREFIX}\\d+-`);
const ABANDONED_MS = 3_600_000;

/** The owners without the databases that an import or an export has borrowed. */
export function withoutScratch(owners: OwnerInfo[]): OwnerInfo[] {
  return owners.map((owner) =>
    owner.id === LARDER_ID
      ? { ...owner, databases: owner.databases.filter(({ name }) => !SCRATCH.test(name)) }
      : owner,
  );
}

/** Lends `work` a database name of its own, and deletes that database afterwards. */
export async function withScratch<T>(
  storage: Databases,
  work: (name: string, open: (readOnly?: boolean) => Promise<Database>) => Promise<T>,
): Promise<T> {
  const name = `${PREFIX}${Date.now()}-${crypto.randomUUID().slice(0, 8)}`;
  let db: Database | undefined;
  try {
    return await work(name, async (readOnly) => (db = await storage.openDatabase(name, { readOnly })));
  } finally {
    await db?.close().catch(() => {});
    await storage.deleteDatabase(name).catch(console.error);
  }
}

/** Deletes what pages left behind by closing in mid-work: it may be a copy of someone's whole history. */
export async function sweepScratch(storage: Databases, runStart: number): Promise<void> {
  const before = Math.max(runStart, Date.now() - ABANDONED_MS);
  for (const { name } of await storage.listDatabases())
    if (name.startsWith(PREFIX) && parseInt(name.slice(PREFIX.length)) < before)
      await storage.deleteDatabase(name);
}
