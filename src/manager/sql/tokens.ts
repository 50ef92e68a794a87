/** SQLite's lexical rules. */

export { quoteName } from "../../shared/sql-text";

export type TokenKind = "space" | "comment" | "string" | "name" | "word" | "symbol";

export interface Token {
  kind: TokenKind;
  text: string;
}

const SPACE = /[ \t\n\f\r\uFEFF]+/y;
const WORD = /[\w$\u0080-\uFEFE\uFF00-\uFFFF]+/y;

function past(sql: string, closer: string, from: number): number {
  const at = sql.indexOf(closer, from);
  return at < 0 ? sql.length : at + closer.length;
}

function pastQuoted(sql: string, start: number): number {
  const quote = sql[start];
  let end = start;
  do end = past(sql, quote, end + 1);
  while (sql[end] === quote);
  return end;
}

/** The kind and the end of the token at `start`. One that is left open runs to the end of the text. */
export function scan(sql: string, start: number): [kind: TokenKind, end: number] {
  const first = sql[start];
  if (first === "'") return ["string", pastQuoted(sql, start)];
  if (first === '"' || first === "`") return ["name", pastQuoted(sql, start)];
  if (first === "[") return ["name", past(sql, "]", start)];
  if (first === "-" && sql[start + 1] === "-") return ["comment", past(sql, "\n", start)];
  if (first === "/" && sql[start + 1] === "*") return ["comment", past(sql, "*/", start + 2)];
  WORD.lastIndex = SPACE.lastIndex = start;
  if (WORD.test(sql)) return ["word", WORD.lastIndex];
  if (SPACE.test(sql)) return ["space", SPACE.lastIndex];
  return ["symbol", start + 1];
}

export function* tokenize(sql: string): Generator<Token, void> {
  for (let start = 0; start < sql.length;) {
    const [kind, end] = scan(sql, start);
    yield { kind, text: sql.slice(start, end) };
    start = end;
  }
}

/** Without spaces and comments. */
export function* significantTokens(sql: string): Generator<Token, void> {
  for (const token of tokenize(sql)) if (token.kind !== "space" && token.kind !== "comment") yield token;
}

/** What a word, a quoted name or a string stands for. */
export function unquote({ kind, text }: Token): string {
  if (kind !== "string" && kind !== "name") return text;
  const inner = text.slice(1, -1);
  return text[0] === "[" ? inner : inner.replaceAll(text[0] + text[0], text[0]);
}
