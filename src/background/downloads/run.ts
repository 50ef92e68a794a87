import { RUN_KEY } from "../../log/run";

/** storage.session. */
export interface SessionArea {
  get(key: string): Promise<Record<string, unknown>>;
  set(items: Record<string, unknown>): Promise<void>;
  remove(key: string): Promise<void>;
}

/** A stretch of time in which Firefox's download ids keep their meaning. */
export interface Run {
  id: string;
  start: number;
}

/** Gives the current run, and names it if this is its first use. */
export function currentRun(session: SessionArea, loadTime: number): () => Promise<Run> {
  let run: Promise<Run> | undefined;
  async function load(): Promise<Run> {
    let id = (await session.get(RUN_KEY))[RUN_KEY] as string | undefined;
    if (!id) await session.set({ [RUN_KEY]: (id = `${loadTime}-${crypto.randomUUID().slice(0, 8)}`) });
    return { id, start: parseInt(id) };
  }
  return () =>
    (run ??= load().catch((error) => {
      run = undefined;
      throw error;
    }));
}
