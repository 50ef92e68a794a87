/** An entry's values as the list words them. */
import { isActive, type ListedEntry } from "../../log/entry";
import { formatDateTime, formatDuration, formatSize, formatSpeed } from "../../ui/format";
import { t } from "../../ui/i18n";
import { statusLabel } from "../labels";
import type { Live } from "./use-live";

export interface Facts {
  status: string;
  /** Null where it is unknown. */
  size: string | null;
  speed: string | null;
  /** From 0 to 1; null if the download is under way but its size is unknown; absent if it is not. */
  progress?: number | null;
}

/** An estimate deserves no decimals. */
const formatWait = (seconds: number): string =>
  formatDuration(seconds < 60 ? seconds * 1000 : Math.round(seconds / 60) * 60_000);

function outcomeOf({ status, error, fileState }: ListedEntry): string {
  if (error) return t(`popupFailure_${error}`);
  return fileState ? t(`popupFile_${fileState}`) : statusLabel(status);
}

export function factsOf(entry: ListedEntry, live: Live | undefined): Facts {
  if (!isActive(entry.status))
    return {
      status: outcomeOf(entry),
      size: entry.size === null ? null : formatSize(entry.size),
      speed: entry.speed === null ? null : formatSpeed(entry.speed),
    };

  const received = live?.item.bytesReceived ?? entry.received;
  const total = live && live.item.totalBytes > 0 ? live.item.totalBytes : entry.size;
  const speed = entry.status === "running" ? (live?.speed ?? null) : null;
  const left = speed && total && received !== null && Math.ceil((total - received) / speed);
  let size = total === null ? null : formatSize(total);
  if (received !== null)
    size = t(size ? "popupReceivedOf" : "popupReceived", {
      received: formatSize(received),
      total: size ?? "",
    });
  return {
    status: left && left > 0 ? t("popupTimeLeft", { time: formatWait(left) }) : statusLabel(entry.status),
    size,
    speed: speed === null ? null : formatSpeed(speed),
    progress: total ? Math.min(1, (received ?? 0) / total) : null,
  };
}

const sameDay = (a: number, b: number): boolean => new Date(a).toDateString() === new Date(b).toDateString();

/** As short as it can be: without the date on the day of `near`, and without the year in this year. */
export function formatMoment(time: number, near: number): string {
  const clock = { hour: "numeric", minute: "2-digit" } as const;
  if (sameDay(time, near)) return formatDateTime(time, clock);
  const thisYear = new Date(time).getFullYear() === new Date().getFullYear();
  return formatDateTime(time, {
    ...clock,
    day: "numeric",
    month: "short",
    year: thisYear ? undefined : "numeric",
  });
}

export function formatDay(time: number): string {
  return sameDay(time, Date.now()) ? t("popupPeriod_today") : formatDateTime(time, { dateStyle: "medium" });
}
