/** How many comparisons go between looks at the clock. */
const POLL_EVERY = 1 << 18;

/** The fewest insertions, deletions and replacements that turn `a` into `b`, in UTF-16 units, as in mozStorage. */
export function levenshteinDistance(a: string, b: string, poll: () => void): number {
  if (b.length > a.length) return levenshteinDistance(b, a, poll);
  poll();
  // After round `i`, `row[j]` is the distance between the first `i` units of `a` and the first `j` of `b`.
  const row = new Uint32Array(b.length + 1).map((_, j) => j);
  let work = 0;
  for (let i = 1; i <= a.length; i++) {
    let diagonal = row[0];
    row[0] = i;
    for (let j = 1; j <= b.length; j++) {
      const replaced = diagonal + (a.charCodeAt(i - 1) === b.charCodeAt(j - 1) ? 0 : 1);
      diagonal = row[j];
      row[j] = Math.min(replaced, row[j] + 1, row[j - 1] + 1);
    }
    work += b.length;
    if (work < POLL_EVERY) continue;
    work = 0;
    poll();
  }
  return row[b.length];
}
