/** Cuts delimited text into records, each with the line that it starts on. */
import Papa from "papaparse";
import { readText } from "../../log/import/text";
import { MiB } from "../../shared/limits";
import { Refusal } from "../../backup/refusal";
import { countLines } from "../sql/splitter";

export interface CsvRecord {
  /** Counted from 1. */
  line: number;
  values: string[];
}

export interface Piece {
  records: CsvRecord[];
  /** How much of the file has been read. */
  fraction: number;
}

/** Stands for the separator of a file with one column. Text has no use for this character. */
export const NO_SEPARATOR = "\uffff";

const MAX_RECORD_LENGTH = 16 * MiB;

/** DOS marks the end of a text file with Ctrl+Z, so control characters count as blank too. */
export const isFilled = (value: string): boolean => /[^\s\p{Cc}]/u.test(value);

/** How many values there are, up to the last one that is not blank. */
export const extentOf = (values: string[]): number => values.findLastIndex(isFilled) + 1;

interface Parsed {
  /** Blank ones are left out. */
  records: CsvRecord[];
  /** The start of a record that is not complete yet, and its line. */
  rest: string;
  nextLine: number;
  /** The lines of the records whose quotes do not pair up. */
  broken: number[];
}

export function parseRecords(text: string, separator: string, firstLine: number, last: boolean): Parsed {
  const parser = new Papa.Parser({ delimiter: separator, newline: "\n" });
  const { data, errors, meta } = parser.parse(text, 0, !last) as Papa.ParseResult<string[]>;
  let nextLine = firstLine;
  const all = data.map((values) => {
    const line = nextLine++;
    for (const value of values) nextLine += countLines(value);
    return { line, values };
  });
  return {
    records: all.filter(({ values }) => values.some(isFilled)),
    rest: text.slice(meta.cursor),
    nextLine,
    broken: errors.flatMap(({ row }) => all[row!]?.line ?? []),
  };
}

/** The records from `firstLine` on, a piece of the file at a time. */
export async function* readRecords(
  file: Blob,
  { encoding, separator, firstLine }: { encoding: string; separator: string; firstLine: number },
  signal?: AbortSignal,
): AsyncGenerator<Piece, void> {
  let rest = "";
  let line = 1;
  for await (const { text, fraction } of readText(file, encoding, signal)) {
    const last = fraction === 1;
    let input = rest + text;
    if (last && input.endsWith("\x1a")) input = input.slice(0, -1);
    // A title is passed over unparsed, since a quote in it need not be closed.
    for (; line < firstLine && input.includes("\n"); line++) input = input.slice(input.indexOf("\n") + 1);
    if (line < firstLine) {
      rest = "";
      continue;
    }
    const parsed = parseRecords(input, separator, line, last);
    // A stray quote swallows the rows after it, so nothing from there on can be trusted.
    const broken =
      parsed.broken.at(0) ?? (parsed.rest.length > MAX_RECORD_LENGTH ? parsed.nextLine : Infinity);
    yield { records: parsed.records.filter((record) => record.line < broken), fraction };
    if (broken < Infinity) throw new Refusal("managerCsvQuotes", { line: broken });
    rest = parsed.rest;
    line = parsed.nextLine;
  }
}
