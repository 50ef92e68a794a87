/** Numbers, sizes and times, in the user's regional format. */

/** Building an `Intl` formatter costs far more than using one, so each is built once, when first needed. */
function cached<Options, Format>(
  Formatter: new (locale: undefined, options: Options) => Format,
): (options: Options) => Format {
  const formats = new Map<string, Format>();
  return (options) => {
    const key = JSON.stringify(options);
    if (!formats.has(key)) formats.set(key, new Formatter(undefined, options));
    return formats.get(key)!;
  };
}

const numbers = cached<Intl.NumberFormatOptions, Intl.NumberFormat>(Intl.NumberFormat);
const dates = cached<Intl.DateTimeFormatOptions, Intl.DateTimeFormat>(Intl.DateTimeFormat);
const relative = cached<Intl.RelativeTimeFormatOptions, Intl.RelativeTimeFormat>(Intl.RelativeTimeFormat);

export function formatNumber(value: number | bigint, options: Intl.NumberFormatOptions = {}): string {
  return numbers(options).format(value);
}

export function formatPercent(fraction: number): string {
  return formatNumber(fraction, { style: "percent" });
}

const SIZE_UNITS = ["byte", "kilobyte", "megabyte", "gigabyte", "terabyte"];

/** In steps of 1,024, so that a size reads the same here as in Firefox's downloads panel. */
function formatScaled(bytes: number, smallest: number, per = ""): string {
  let step = smallest;
  while (bytes / 1024 ** step >= 999.5 && step < SIZE_UNITS.length - 1) step++;
  const value = bytes / 1024 ** step;
  return formatNumber(value, {
    style: "unit",
    unit: SIZE_UNITS[step] + per,
    unitDisplay: step ? "short" : "long",
    maximumFractionDigits: step && value < 100 ? 1 : 0,
  });
}

export function formatSize(bytes: number): string {
  return formatScaled(bytes, 0);
}

export function formatSpeed(bytesPerSecond: number): string {
  return formatScaled(bytesPerSecond, 1, "-per-second");
}

const TIME_UNITS = [
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
  ["second", 1000],
  ["millisecond", 1],
] as const;

const largestUnit = (ms: number): (typeof TIME_UNITS)[number] =>
  TIME_UNITS.find(([, length]) => Math.abs(ms) >= length) ?? TIME_UNITS[4];

/** "12 ms", "3.4 sec", "25 min". */
export function formatDuration(ms: number): string {
  const [unit, length] = largestUnit(ms);
  const value = ms / length;
  return formatNumber(value, { style: "unit", unit, maximumFractionDigits: value < 10 ? 1 : 0 });
}

/** "5 minutes ago", "yesterday"; "now" within a minute. */
export function formatRelativeTime(time: number, now = Date.now()): string {
  const format = relative({ numeric: "auto" });
  if (Math.abs(time - now) < 60_000) return format.format(0, "second");
  const [unit, length] = largestUnit(time - now);
  return format.format(Math.trunc((time - now) / length), unit as Intl.RelativeTimeFormatUnit);
}

/** A time that no `Date` can hold is shown as its number. */
export function formatDateTime(
  time: number,
  options: Intl.DateTimeFormatOptions = { dateStyle: "medium", timeStyle: "short" },
): string {
  return Number.isNaN(new Date(time).getTime()) ? String(time) : dates(options).format(time);
}
