/**
 * `REGEXP`. The browser's own matcher backtracks, can take years over `(a+)+$`, and cannot be interrupted. So this one
 * follows every way through the pattern at once, reads the text once, and looks at the clock as it goes.
 */
import { describe } from "../../../shared/errors";
import { isQuantifier, parsePattern, type Pattern } from "./regexp-parser";

const MAX_PATTERN_LENGTH = 50_000;
const MAX_STATES = 100_000;
const KEPT_PATTERNS = 16;
/** How many states are visited between looks at the clock. */
const POLL_EVERY = 1 << 14;
/** With no group and at most one quantifier, the browser's time grows no faster than the square of the text's length. */
const SHORT = 500;

/** A state is passed if its `test` holds, or it has none. With `consumes`, that takes a character. */
interface State {
  test?(text: string, at: number, poll: () => void): boolean;
  consumes?: boolean;
  next: State[];
}

const MATCH: State = { next: [] };

const compiled = new Map<string, { start: State; safe?: RegExp }>();

export function regexp(source: string, text: string, poll: () => void): boolean {
  poll();
  const { start, safe } = compiled.get(source) ?? compile(source);
  return safe && text.length <= SHORT ? safe.test(text) : run(start, text, poll);
}

function compile(source: string): { start: State; safe?: RegExp } {
  try {
    if (source.length > MAX_PATTERN_LENGTH) throw new Error("it is too long");
    const { pattern, native, tokens } = parsePattern(source);
    const isSimple = tokens.filter(isQuantifier).length <= 1 && !tokens.includes(")");
    const start = statesOf(pattern, MATCH, { left: MAX_STATES });
    const entry = { start, safe: isSimple && tokens.length <= SHORT ? native : undefined };
    if (compiled.size === KEPT_PATTERNS) compiled.clear();
    compiled.set(source, entry);
    return entry;
  } catch (cause) {
    throw new Error(`The REGEXP pattern cannot be used: ${describe(cause)}`, { cause });
  }
}

/** Gives the first state of `pattern`, whose last ones lead to `after`. */
function statesOf(pattern: Pattern, after: State, budget: { left: number }): State {
  if (--budget.left < 0) throw new Error("it repeats too much");
  switch (pattern.is) {
    case "character":
    case "assertion": {
      const { native } = pattern;
      const test = (text: string, at: number): boolean => {
        native.lastIndex = at;
        return native.test(text);
      };
      return { test, consumes: pattern.is === "character", next: [after] };
    }
    case "sequence":
      return pattern.parts.reduceRight((next, part) => statesOf(part, next, budget), after);
    case "choice":
      return { next: pattern.parts.map((part) => statesOf(part, after, budget)) };
    case "lookaround": {
      const inner = statesOf(pattern.part, MATCH, budget);
      const end = pattern.behind ? "to" : "from";
      const test: State["test"] = (text, at, poll) =>
        run(inner, text, poll, { [end]: at }) !== pattern.negated;
      return { test, next: [after] };
    }
    case "repeat": {
      const { part, min, max } = pattern;
      let first = after;
      if (max === Infinity) {
        first = { next: [after] };
        first.next.push(statesOf(part, first, budget));
      } else for (let i = min; i < max; i++) first = { next: [statesOf(part, first, budget), after] };
      for (let i = 0; i < min; i++) first = statesOf(part, first, budget);
      return first;
    }
  }
}

let visits = 0;

/** Whether there is a match. It may be asked to begin at `from`, or to end at `to`. */
function run(
  start: State,
  text: string,
  poll: () => void,
  { from, to }: { from?: number; to?: number } = {},
): boolean {
  const visitedAt = new Map<State, number>();
  let waiting = [start];
  for (let at = from ?? 0; waiting.length && at <= (to ?? text.length);) {
    const advanced = from === undefined ? [start] : [];
    for (let state = waiting.pop(); state; state = waiting.pop()) {
      if (visitedAt.get(state) === at) continue;
      visitedAt.set(state, at);
      if (++visits % POLL_EVERY === 0) poll();
      if (state === MATCH && (to ?? at) === at) return true;
      if (state.test && !state.test(text, at, poll)) continue;
      for (const next of state.next) (state.consumes ? advanced : waiting).push(next);
    }
    waiting = advanced;
    at += (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
  }
  return false;
}
