/** `LIKE`, `lower` and `upper` for all of Unicode. SQLite's own know only ASCII. */

const MAX_PATTERN_LENGTH = 50_000;

/** One character for one, as Firefox maps them: ß stays ß. */
const mapCase = (text: string, map: (character: string) => string): string[] =>
  Array.from(text, (character) => {
    const mapped = map(character);
    return mapped.length === character.length ? mapped : character;
  });

export const upper = (text: string): string[] => mapCase(text, (character) => character.toUpperCase());
export const lower = (text: string): string[] => mapCase(text, (character) => character.toLowerCase());

const ANY_RUN = 0;
const ANY_ONE = 1;

/** Goes back only to the last `%`, so no pattern takes exponential time. */
export function like(pattern: string, subject: string, escape?: string): boolean {
  if (pattern.length > MAX_PATTERN_LENGTH) throw new Error("LIKE or GLOB pattern too complex");
  if (escape !== undefined && [...escape].length !== 1)
    throw new Error("ESCAPE expression must be a single character");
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
