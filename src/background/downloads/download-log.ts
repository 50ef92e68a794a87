import { sweepScratch } from "../../log/scratch";
import type { Databases } from "../../log/sql";
import { LOG_DATABASE } from "../../shared/protocol";
import { Serial } from "../../shared/serial";
import type { Timers } from "../../shared/timers";
import { cleanUp } from "./clean-up";
import { LogConnection } from "./log-connection";
import { Observer, type DownloadsApi } from "./observer";
import { closeEarlierRuns } from "./record";
import { Recorder } from "./recorder";
import { currentRun, type SessionArea } from "./run";

export interface DownloadsContext {
  /** Acts as `LOG_OWNER`. */
  storage: Databases & { maintain(options: { purge: boolean }): Promise<void> };
  /** Larder's own databases, where imports and exports work. */
  scratch: Databases;
  /** Keeps the background page awake until `work` settles. */
  hold<T>(work: Promise<T>): Promise<T>;
  timers: Pick<Timers, "define" | "once">;
}

export interface BrowserApis {
  downloads: DownloadsApi;
  session: SessionArea;
  /** Tells the user that downloads are not reaching the log. */
  warn(error: unknown): Promise<void>;
}

export interface DownloadLog {
  /** Resolves once the log exists, with its schema. */
  ready(): Promise<void>;
  /** Reconciles the log with Firefox's list, and erases what is deleted or too old. */
  deferred(): Promise<void>;
  /** The second half of `deferred`. It comes back by itself for deletions that can still be undone. */
  cleanUp(): Promise<void>;
}

const RETRY_TIMER = "log-retry";
const CLEAN_UP_TIMER = "log-clean-up";
const RETRY_MS = 15_000;

/** Keeps the log. It starts listening at once, and opens nothing until there is work. */
export function maintainLog(
  context: DownloadsContext,
  { downloads, session, warn }: BrowserApis,
): DownloadLog {
  const { storage, scratch, hold, timers } = context;
  const log = new LogConnection(storage);
  const run = currentRun(session, Date.now());
  const recorder = new Recorder({
    log,
    session,
    run,
    hold,
    async onFailure(error) {
      await Promise.all([timers.once(RETRY_TIMER, RETRY_MS), warn(error)]);
    },
  });
  const observer = new Observer(downloads, (observations) => recorder.add(observations), hold);

  const exists = async (): Promise<boolean> =>
    (await storage.listDatabases()).some(({ name, size }) => name === LOG_DATABASE && size > 0);

  async function cleanUpNow(): Promise<void> {
    if (!(await exists())) return;
    const times = { now: Date.now(), runStart: (await run()).start };
    const due = await log.use((db) => cleanUp(db, () => storage.maintain({ purge: true }), times));
    if (due) await timers.once(CLEAN_UP_TIMER, Math.max(0, due - Date.now()));
  }
  const cleanUps = new Serial();
  const cleanUpInTurn = (): Promise<void> => hold(cleanUps.run(cleanUpNow));

  timers.define(RETRY_TIMER, () => recorder.flush());
  timers.define(CLEAN_UP_TIMER, cleanUpInTurn);

  return {
    async ready() {
      if (!(await exists())) await log.use((db) => db.query("SELECT 1 FROM setting"));
    },
    async deferred() {
      const { id, start } = await run();
      await observer.survey();
      if ((await recorder.flush()) && (await exists()))
        await log.use((db) => db.transaction((tx) => closeEarlierRuns(tx, id)));
      await sweepScratch(scratch, start);
      await cleanUpInTurn();
    },
    cleanUp: cleanUpInTurn,
  };
}
