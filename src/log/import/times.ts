/** Reads a date as a spreadsheet may have rewritten it. */

export interface Time {
  time: number;
  /** How much finer detail its spelling has lost, in ms. */
  slack: number;
}

export interface TimeSpelling {
  /** "dmy" or "mdy", for 01/02/2024. */
  dateOrder: string;
  /** "utc" or "local", for a time that names no zone. */
  timeZone: string;
}

const DAY_MS = 86_400_000;
/** 1 January 1970, in a spreadsheet's count of days. */
const SERIAL_EPOCH = 25_569;
const CLOCK =
  /(?:^|[\sT,]+)(?:at\s+)?(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?\s?m\.?)?\s*(Z|UTC|GMT)?\s*(?:([+-])(\d\d):?(\d\d)?)?$/i;
const LANGUAGES = ["en", "de", "fr", "es", "it", "pt", "nl", "pl", "sv", "ru"];

/** Undefined if it is no date, or none that a download could have. */
export function readTime(value: string | number, spelling: TimeSpelling): Time | undefined {
  const text = String(value).trim();
  const read = /^\d+([.,]\d+)?$/.test(text) ? fromNumber(text, spelling) : fromText(text, spelling);
  return read && read.time > 0 && read.time < Date.UTC(9999, 0) ? read : undefined;
}

function fromNumber(text: string, spelling: TimeSpelling): Time | undefined {
  const [whole, decimals = ""] = text.split(/[.,]/);
  const number = Number(`${whole}.${decimals}`);
  if (whole.length === 8 && !decimals) return fromText(whole.replace(/(....)(..)(..)/, "$1-$2-$3"), spelling);
  if (whole.length >= 12) return { time: Math.round(number), slack: 0 };
  if (whole.length >= 9) return { time: Math.round(number * 1000), slack: 1000 };
  if (whole.length !== 5) return undefined;
  const time = inZone(Math.round((number - SERIAL_EPOCH) * DAY_MS), spelling);
  return { time, slack: Math.max(1000, DAY_MS / 10 ** decimals.length) };
}

function fromText(text: string, spelling: TimeSpelling): Time | undefined {
  if (text.length > 80) return undefined;
  if (/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/.test(text) && text.slice(8, 10) <= "28")
    return { time: Date.parse(text), slack: 0 };
  const clock = CLOCK.exec(text);
  const day = readDay(text.slice(0, clock?.index), spelling.dateOrder);
  if (day === undefined) return undefined;
  if (!clock) return { time: inZone(day, spelling), slack: DAY_MS };

  const [, hour, minute, second, fraction, half, utc, sign, zoneHours, zoneMinutes] = clock;
  if (+hour > (half ? 12 : 23) || +minute > 59 || +second > 59) return undefined;
  const hours = half ? (+hour % 12) + (/p/i.test(half) ? 12 : 0) : +hour;
  const seconds = Number(`${second ?? 0}.${fraction ?? 0}`);
  const wall = day + (hours * 60 + +minute) * 60_000 + Math.round(seconds * 1000);
  const offset = sign ? Number(`${sign}1`) * (+zoneHours * 60 + +(zoneMinutes ?? 0)) * 60_000 : 0;
  const slack = !second ? 60_000 : Number(fraction) ? Math.floor(999 / 10 ** fraction.length) : 1000;
  return { time: utc || sign ? wall - offset : inZone(wall, spelling), slack };
}

/** `wall` is the clock's reading, taken as UTC. */
function inZone(wall: number, { timeZone }: TimeSpelling): number {
  return timeZone === "local" ? new Date(new Date(wall).toISOString().slice(0, -1)).getTime() : wall;
}

/** The day's start in UTC. */
function readDay(text: string, order: string): number | undefined {
  const numbers = text.match(/\d+/g) ?? [];
  const [a, b, c] = numbers.map(Number);
  const yearFirst = numbers[0]?.length === 4;
  let parts: number[];
  if (numbers.length === 3) {
    // Where dates are written with dots, the day comes first.
    parts = yearFirst ? [a, b, c] : order === "dmy" || /\d\.\s?\d/.test(text) ? [c, b, a] : [c, a, b];
  } else if (numbers.length === 2) {
    // The last month, because a weekday before it may look like one: "mar." is also French for Tuesday.
    const month = (text.toLowerCase().match(/\p{L}+/gu) ?? []).map(monthNamed).findLast(Boolean) ?? NaN;
    parts = yearFirst ? [a, month, b] : [b, month, a];
  } else return undefined;
  const [year, month, day] = parts;
  const date = new Date(Date.UTC(year < 100 ? year + (year < 70 ? 2000 : 1900) : year, month - 1, day));
  const real = date.getUTCMonth() === month - 1 && date.getUTCDate() === day && year < 9999;
  return real ? date.getTime() : undefined;
}

let months: Map<string, number> | undefined;

function monthNamed(word: string): number | undefined {
  if (!months) {
    months = new Map([["sept", 9]]);
    for (const language of LANGUAGES)
      for (const month of ["short", "long"] as const) {
        const format = new Intl.DateTimeFormat(language, { month, day: "numeric", timeZone: "UTC" });
        for (let at = 0; at < 12; at++) {
          const { value } = format.formatToParts(Date.UTC(2000, at)).find(({ type }) => type === "month")!;
          months.set(value.toLowerCase().replace(".", ""), at + 1);
        }
      }
  }
  return months.get(word);
}
