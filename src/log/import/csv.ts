import Papa from "papaparse";
import { LogError, message, type Message } from "../errors";
import { FORMULA } from "../formats";
import { fieldNamed, toRow, type Cells, type Field } from "./fields";
import type { Batch, ReadOptions, Source } from "./source";
import { SpellingSurvey } from "./spelling";
import { findEncoding, readText, withNewlines } from "./text";

interface Layout {
  delimiter: string;
  /** The row of the headings. Rows above it are a title. */
  headerRow: number;
  fields: (Field | undefined)[];
}

type Line = { row: number } & ({ cells: Cells } | { skip: Message });

const MAX_ROW_CHARACTERS = 8 << 20;

/** Reads the file through once, so that whatever is wrong or unclear comes up before anything is imported. */
export async function openCsv(file: Blob, head: string, options: ReadOptions): Promise<Source> {
  const layout = findLayout(withNewlines(head));
  const encoding = await findEncoding(file, options);
  const read = (): ReturnType<typeof readLines> =>
    readLines(readText(file, encoding, options.signal), layout);

  const survey = new SpellingSurvey();
  for await (const { lines } of read())
    for (const line of lines) if ("cells" in line) survey.see(line.row, line.cells);
  const spelling = survey.conclude(options.choices);

  async function* batches(): AsyncGenerator<Batch> {
    for await (const { lines, fraction } of read())
      yield {
        rows: lines.map((line) => ("cells" in line ? toRow(line.row, line.cells, spelling) : line)),
        fraction,
      };
  }
  return { name: "logSourceCsv", batches: batches() };
}

function findLayout(head: string): Layout {
  let missing: Field | undefined;
  for (const delimiter of [",", ";", "\t", "|"]) {
    const { data } = Papa.parse<string[]>(head, { delimiter, newline: "\n", preview: 100 });
    for (const [at, headings] of data.entries()) {
      const fields = headings.map(fieldNamed);
      const known = fields.filter(Boolean);
      const lacking = (["url", "startTime"] as const).find((field) => !fields.includes(field));
      if (lacking && known.length > 1) missing ??= lacking;
      if (lacking) continue;
      const twice = known.find((field, index) => known.indexOf(field) !== index);
      if (twice) throw new LogError("logErrorColumnTwice", twice);
      return { delimiter, headerRow: at + 1, fields };
    }
  }
  throw missing ? new LogError("logErrorNoColumn", missing) : new LogError("logErrorUnknownFile");
}

async function* readLines(
  pieces: ReturnType<typeof readText>,
  layout: Layout,
): AsyncGenerator<{ lines: Line[]; fraction: number }> {
  const parser = new Papa.Parser({ delimiter: layout.delimiter, newline: "\n" });
  let rest = "";
  let row = 0;
  for await (const { text, fraction } of pieces) {
    const input = rest + text;
    const last = fraction === 1;
    const { data, errors, meta } = parser.parse(input, 0, !last) as Papa.ParseResult<string[]>;
    rest = input.slice(meta.cursor);
    // A stray quote swallows the rows after it, which skipping one row would hide.
    const broken = errors
      .map((error) => row + error.row! + 1)
      .find((at) => at > layout.headerRow && at <= row + data.length);
    if (broken || rest.length > MAX_ROW_CHARACTERS)
      throw new LogError("logErrorQuotes", broken ?? row + data.length + 1);
    const unended = last && !input.endsWith("\n") ? data.at(-1) : undefined;
    const lines = data.flatMap(
      (values) => (++row > layout.headerRow && toLine(row, values, layout, values === unended)) || [],
    );
    yield { lines, fraction };
  }
}

/** Nothing for an empty row, or for the headings again. */
function toLine(row: number, values: string[], { fields }: Layout, unended: boolean): Line | undefined {
  const filled = values.findLastIndex((value) => /[^\s\p{Cc}]/u.test(value)) + 1;
  if (!filled || fieldNamed(values[fields.indexOf("url")]?.slice(0, 20) ?? "") === "url") return undefined;
  if (filled > fields.length) return { row, skip: message("logSkipTooWide") };
  if (unended && values.length <= fields.findLastIndex(Boolean))
    return { row, skip: message("logSkipCutOff") };
  const cells: Cells = {};
  for (const [at, field] of fields.entries()) {
    const value = values[at]?.trim();
    if (field && value)
      cells[field] = value[0] === "'" && FORMULA.test(value.slice(1)) ? value.slice(1) : value;
  }
  return { row, cells };
}
