export type Unit = "day" | "week" | "month" | "year";

export interface Period {
  start: number;
  count: number;
  bytes: number;
}

const DAY_MS = 86_400_000;
const MIN_PERIODS = 7;
const MAX_PERIODS = 80;

/** The start of the period `step` periods after the one that holds `time`. Weeks start on Monday. */
function periodStart(time: number, unit: Unit, step = 0): number {
  const date = new Date(time);
  if (unit === "day") date.setDate(date.getDate() + step);
  else if (unit === "week") date.setDate(date.getDate() - ((date.getDay() + 6) % 7) + 7 * step);
  else if (unit === "month") date.setMonth(date.getMonth() + step, 1);
  else date.setFullYear(date.getFullYear() + step, 0, 1);
  return date.setHours(0, 0, 0, 0);
}

/** Gathers days into periods of a length that suits their span, oldest first, the empty ones included. */
export function timeline(days: Map<number, Omit<Period, "start">>): { unit: Unit; periods: Period[] } {
  const starts = [...days.keys()].sort((a, b) => a - b);
  const [first, last] = [starts[0], starts.at(-1)!];
  const span = (last - first) / DAY_MS;
  const unit = span <= 62 ? "day" : span <= 366 ? "week" : span <= 6 * 366 ? "month" : "year";

  const periods = new Map<number, Period>();
  const periodAt = (start: number): Period =>
    periods.get(start) ?? periods.set(start, { start, count: 0, bytes: 0 }).get(start)!;
  for (let back = 0; back < MAX_PERIODS; back++) {
    const start = periodStart(last, unit, -back);
    periodAt(start);
    if (start <= first && periods.size >= MIN_PERIODS) break;
  }
  for (const [day, { count, bytes }] of days) {
    const period = periodAt(periodStart(day, unit));
    period.count += count;
    period.bytes += bytes;
  }
  return { unit, periods: [...periods.values()].sort((a, b) => a.start - b.start) };
}
