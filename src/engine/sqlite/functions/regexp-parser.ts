/** Reads the structure of a JavaScript regular expression. The browser checks its syntax and matches its characters. */

export type Pattern =
  /** One character, or an assertion such as `^` or `\b`. The expression is sticky. */
  | { is: "character" | "assertion"; native: RegExp }
  | { is: "sequence" | "choice"; parts: Pattern[] }
  | { is: "repeat"; part: Pattern; min: number; max: number }
  | { is: "lookaround"; part: Pattern; behind: boolean; negated: boolean };

const TOKEN = new RegExp(
  [
    /\((?:\?(?:<?[=!]|<[^>]*>|[^:]*:))?/,
    /(?:[*+?]|\{[\d,]+\})\??/,
    /\[(?:\\.|[^\]\\])*\]/,
    /\\u[dD][89abAB]..\\u[dD][c-fC-F]../,
    /\\(?:[pPu]\{[^}]*\}|u....|x..|c.|.)/,
    /./,
  ]
    .map(({ source }) => source)
    .join("|"),
  "gsu",
);

/** Other dialects let any punctuation be escaped, and take `[\w-.]`. JavaScript's Unicode mode does neither. */
const withPlainEscapes = (source: string): string =>
  source
    .replace(/\\(.)/gsu, (escape, character: string) =>
      /[\p{L}\p{N}]/u.test(character) ? escape : `\\u{${character.codePointAt(0)!.toString(16)}}`,
    )
    .replace(/(?<=\\[dws])-|-(?=\\[dws])/gi, "\\x2d");

/** A leading `(?i)` ignores case. `native` is the whole pattern. */
export function parsePattern(given: string): { pattern: Pattern; native: RegExp; tokens: string[] } {
  const flags = given.startsWith("(?i)") ? "iu" : "u";
  const source = withPlainEscapes(given.replace(/^\(\?i\)/, ""));
  const native = new RegExp(source, flags);
  const tokens = source.match(TOKEN) ?? [];
  let at = 0;

  function choice(): Pattern {
    const parts = [sequence()];
    while (tokens[at] === "|") {
      at++;
      parts.push(sequence());
    }
    return { is: "choice", parts };
  }

  function sequence(): Pattern {
    const parts: Pattern[] = [];
    while (at < tokens.length && tokens[at] !== "|" && tokens[at] !== ")") {
      const part = atom(tokens[at++]);
      parts.push(isQuantifier(tokens[at] ?? "") ? { is: "repeat", part, ...bounds(tokens[at++]) } : part);
    }
    return { is: "sequence", parts };
  }

  function atom(token: string): Pattern {
    if (/^\\[1-9k]/.test(token)) throw new Error("a back-reference is not supported");
    if (/^\(\?[^<:=!]/.test(token)) throw new Error("the only flag is a leading (?i)");
    if (token[0] !== "(") {
      const is = /^(\^|\$|\\b|\\B)$/.test(token) ? "assertion" : "character";
      return { is, native: new RegExp(token, `${flags}y`) };
    }
    const part = choice();
    at++;
    if (!/^\(\?<?[=!]$/.test(token)) return part;
    return { is: "lookaround", part, behind: token.includes("<"), negated: token.endsWith("!") };
  }

  return { pattern: choice(), native, tokens };
}

export const isQuantifier = (token: string): boolean => /^[*+?{]/.test(token);

function bounds(quantifier: string): { min: number; max: number } {
  if (quantifier[0] !== "{")
    return { min: +(quantifier[0] === "+"), max: quantifier[0] === "?" ? 1 : Infinity };
  const [min, max = min] = quantifier.slice(1, quantifier.indexOf("}")).split(",");
  return { min: Number(min), max: max ? Number(max) : Infinity };
}
