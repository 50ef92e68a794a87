import { decodeText } from "../../shared/values";
import type { Sqlite } from "./sqlite";

/** UTF-8, deterministic, and safe in a schema. */
const FLAGS = 1 | 0x800 | 0x200000;
const NULL_TYPE = 5;
const TRANSIENT = -1;
const MAX_PATTERN_LENGTH = 50_000;

/** One character for one, as Firefox maps them: ß stays ß. */
const mapCase = (text: string, map: (character: string) => string): string[] =>
  Array.from(text, (character) => {
    const mapped = map(character);
    return mapped.length === character.length ? mapped : character;
  });

const upper = (text: string): string[] => mapCase(text, (character) => character.toUpperCase());
const lower = (text: string): string[] => mapCase(text, (character) => character.toLowerCase());

const ANY_RUN = 0;
const ANY_ONE = 1;

/** Goes back only to the last `%`, so no pattern takes exponential time. */
function like(pattern: string, subject: string, escape?: string): boolean {
  const tokens: (string | number)[] = [];
  const characters = [...pattern];
  for (let i = 0; i < characters.length; i++) {
    const character = characters[i];
    if (character === escape && ++i === characters.length) return false;
    if (character !== escape && character === "%") tokens.push(ANY_RUN);
    else if (character !== escape && character === "_") tokens.push(ANY_ONE);
    else tokens.push(upper(characters[i])[0]);
  }
  const text = upper(subject);
  let at = 0;
  for (let i = 0, run = -1, resume = 0; i < text.length;) {
    if (tokens[at] === ANY_RUN) [run, resume] = [++at, i];
    else if (tokens[at] === ANY_ONE || tokens[at] === text[i]) [at, i] = [at + 1, i + 1];
    else if (run < 0) return false;
    else [at, i] = [run, ++resume];
  }
  while (tokens[at] === ANY_RUN) at++;
  return at === tokens.length;
}

/** `LIKE`, `lower` and `upper` for all of Unicode. SQLite's own know only ASCII. */
export class UnicodeFunctions {
  readonly #functions: [name: string, arity: number, pointer: number][];

  constructor(readonly sqlite: Sqlite) {
    const likePointer = this.#wrap(([pattern, subject, escape]) => {
      if (pattern.length > MAX_PATTERN_LENGTH) throw new Error("LIKE or GLOB pattern too complex");
      if (escape !== undefined && [...escape].length !== 1)
        throw new Error("ESCAPE expression must be a single character");
      return like(pattern, subject, escape);
    });
    this.#functions = [
      ["like", 2, likePointer],
      ["like", 3, likePointer],
      ["lower", 1, this.#wrap(([text]) => lower(text).join(""))],
      ["upper", 1, this.#wrap(([text]) => upper(text).join(""))],
    ];
  }

  register(db: number): void {
    for (const [name, arity, pointer] of this.#functions)
      this.sqlite.withString(name, (address) =>
        this.sqlite.c._sqlite3_create_function_v2(db, address, arity, FLAGS, 0, pointer, 0, 0, 0),
      );
  }

  /** A NULL argument gives NULL. */
  #wrap(fn: (args: string[]) => string | boolean): number {
    const { sqlite } = this;
    const { c } = sqlite;
    return c.addFunction((context: number, count: number, values: number) => {
      try {
        const args: string[] = [];
        for (let i = 0; i < count; i++) {
          const value = sqlite.getInt(values + i * 4);
          if (c._sqlite3_value_type(value) === NULL_TYPE) return c._sqlite3_result_null(context);
          const text = c._sqlite3_value_text(value);
          args.push(decodeText(sqlite.bytes(text, c._sqlite3_value_bytes(value))));
        }
        const result = fn(args);
        if (typeof result === "boolean") return c._sqlite3_result_int(context, +result);
        sqlite.withString(result, (text, length) => c._sqlite3_result_text(context, text, length, TRANSIENT));
      } catch (error) {
        sqlite.withString((error as Error).message, (text) => c._sqlite3_result_error(context, text, -1));
      }
    }, "viii");
  }
}
