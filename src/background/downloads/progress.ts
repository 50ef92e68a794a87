import { isActive, type NewEntry, type Status } from "../../log/entry";
import { toEntry } from "../../log/write";
import { isWrongPage, type Original } from "./again";
import type { Observation } from "./observer";

/** An entry, and the stopwatch that times it. */
export interface Progress {
  entry: NewEntry;
  /** When the present stretch of transfer began; null while it is stopped. */
  since: number | null;
  /** The length of the stretches before; null if one of them was not timed. */
  elapsed: number | null;
  /** Present if it was started by "Download again". */
  original?: Original;
}

/** In a shorter transfer, the time that the background page takes to load would spoil the speed. */
const SHORT_MS = 3000;

/** A download's progress after an observation. A new download has no `before`, and needs a snapshot. */
export function advance(before: Progress | undefined, observation: Observation, now: number): Progress {
  const { signals, snapshot, gone } = observation;
  const known = before?.entry;
  // The file may be edited later, and Firefox then reports its new size.
  if (known?.status === "finished" || known?.error === "page") {
    const lostFile = snapshot?.missing && !known.fileState;
    return lostFile ? { ...before!, entry: { ...known, fileState: "missing" } } : before!;
  }

  // An event arrives after the fact, while Firefox's own time may be that of a later attempt.
  const startedBy = (time: number): number => Math.min(time, snapshot?.startTime ?? time);
  let { since, elapsed } = before ?? { since: null, elapsed: null };
  for (const { type, time, late } of signals) {
    if (type === "created" || type === "retried") [since, elapsed] = [startedBy(time), 0];
    else if (type === "resumed") since = startedBy(time);
    else if ((type === "stopped" || type === "completed") && since !== null) {
      const stretch = time - since;
      const timed = elapsed !== null && stretch >= 0 && !(late && elapsed + stretch < SHORT_MS);
      [since, elapsed] = [null, timed ? elapsed! + stretch : null];
    }
  }

  const status = gone ? lastStatus(known?.status ?? "running", observation) : snapshot!.status;
  if (status === "running") since ??= startedBy(now);
  else if (since !== null) [since, elapsed] = [null, null];

  const facts = { ...known, ...snapshot } as NewEntry;
  const startTime = known?.startTime ?? startedBy(signals[0]?.time ?? now);
  const last = signals.findLast(({ type }) => type !== "erased");
  const sameEnd = known?.status === status && !signals.some(({ type }) => type === "stopped");
  const ended = last && status !== "unknown" ? Math.max(last.time, startTime) : null;
  const size = facts.size ?? known?.size;
  const original = before?.original ?? observation.original;
  const wrongPage = status === "finished" && original && isWrongPage(original, facts);
  const entry = toEntry({
    ...facts,
    name: null,
    page: facts.page ?? known?.page ?? original?.page,
    status: wrongPage ? "failed" : status,
    error: wrongPage ? "page" : facts.error,
    startTime,
    endTime: isActive(status) ? null : sameEnd ? known.endTime : ended,
    size,
    received: status === "finished" ? size : facts.received,
    duration: status === "finished" && !wrongPage ? elapsed || null : null,
    speed: null,
  });
  return { entry, since, elapsed, original };
}

/** For a download that left Firefox's list before it could be looked up. */
function lastStatus(status: Status, { signals }: Observation): Status {
  const last = signals.findLast(({ type }) => type !== "erased" && type !== "changed")?.type;
  if (last === "completed") return "finished";
  if (last === undefined && status !== "running") return status === "paused" ? "canceled" : status;
  // Erasing a download does not stop it.
  return last === "stopped" ? "canceled" : "unknown";
}
