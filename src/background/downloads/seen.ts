/**
 * How far the recorder has seen Firefox's list. A download in the list that started later than that, while Larder
 * was absent or disabled, is new to the log. One that started earlier and has no entry was deleted or left out.
 */
import { SEEN_SETTING } from "../../log/schema";
import { scalar, type Sql } from "../../log/sql";
import type { Observation } from "./observer";

interface Seen {
  /** The latest start of any download seen. */
  latest: number;
  run?: string;
  /** What `latest` was when `run` began. */
  before?: number;
}

/** Notes the observations as seen, and gives the latest start that was seen in an earlier run. */
export async function markSeen(tx: Sql, run: string, observations: Observation[]): Promise<number> {
  const stored = await scalar<string>(tx, "SELECT value FROM setting WHERE key = ?", [SEEN_SETTING]);
  const seen: Seen = stored ? JSON.parse(stored) : { latest: 0 };
  const before = seen.run === run ? seen.before! : seen.latest;
  const latest = Math.max(...observations.map(({ snapshot }) => snapshot?.startTime ?? 0));
  if (latest > seen.latest)
    await tx.query("REPLACE INTO setting VALUES (?, ?)", [
      SEEN_SETTING,
      JSON.stringify({ latest, run, before } satisfies Seen),
    ]);
  return before;
}
