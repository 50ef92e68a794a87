// The big table: about 100 bytes a row, so 500,000 rows are 50 MB. Every contender generates it by the same SQL.

export const BODY_LENGTH = 88;
export const CREATE = "CREATE TABLE item (id INTEGER PRIMARY KEY, n INTEGER, body TEXT)";
export const INSERT = "INSERT INTO item VALUES (?, ?, ?)";
export const LOOKUP = "SELECT id, n, body FROM item WHERE id = ?";
export const TOTALS = "SELECT count(*) AS rows, sum(n) AS n, sum(length(body)) AS characters FROM item";

export const nOf = (id) => (id * 7919) % 1_000_003;

export const loadScript = (rows) => `BEGIN; ${CREATE};
  WITH RECURSIVE series(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM series WHERE id < ${rows})
  INSERT INTO item SELECT id, id * 7919 % 1000003, hex(randomblob(${BODY_LENGTH / 2})) FROM series;
  COMMIT;`;

/** Rows like the generated ones, to send from the page. */
export function makeRows(firstId, count) {
  const body = () => Buffer.from(crypto.getRandomValues(new Uint8Array(BODY_LENGTH / 2))).toString("hex");
  return Array.from({ length: count }, (_, i) => [firstId + i, nOf(firstId + i), body()]);
}

export function expectedTotals(rows) {
  let n = 0;
  for (let id = 1; id <= rows; id++) n += nOf(id);
  return { rows, n, characters: rows * BODY_LENGTH };
}

/** `count` different ids, spread evenly over the table, in a scattered order. */
export function scatteredIds(rows, count) {
  return Array.from({ length: count }, (_, i) => 1 + Math.floor((((i * 104_729) % count) * rows) / count));
}
