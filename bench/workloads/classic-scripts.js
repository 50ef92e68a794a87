// The sixteen tests of SQLite's "Database Speed Comparison", generated from a fixed seed.

const SMALL =
  "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen".split(
    " ",
  );
const TENS = "twenty thirty forty fifty sixty seventy eighty ninety".split(" ");

function words(n) {
  const rest = (unit) => (n % unit ? ` ${words(n % unit)}` : "");
  if (n >= 1000) return `${words(Math.floor(n / 1000))} thousand${rest(1000)}`;
  if (n >= 100) return `${words(Math.floor(n / 100))} hundred${rest(100)}`;
  return n >= 20 ? TENS[Math.floor(n / 10) - 2] + rest(10) : SMALL[n];
}

/** Gives `[title, script]` pairs. `scaled` shrinks the counts. */
export function classicScripts(scaled) {
  let seed = 1;
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) % 500_000;
  const repeat = (count, make) => Array.from({ length: scaled(count) }, (_, i) => `${make(i)};\n`).join("");
  const transaction = (sql) => `BEGIN;\n${sql}COMMIT;`;
  const create = (table) => `CREATE TABLE ${table} (a INTEGER, b INTEGER, c VARCHAR(100));\n`;
  const inserts = (table, count) =>
    repeat(count, (i, b = random()) => `INSERT INTO ${table} VALUES (${i + 1}, ${b}, '${words(b)}')`);
  const selects = (count, where) => repeat(count, (i) => `SELECT count(*), avg(b) FROM t2 WHERE ${where(i)}`);
  const updates = (count, change) => transaction(repeat(count, (i) => `UPDATE ${change(i)}`));

  return [
    ["INSERTs", create("t1") + inserts("t1", 1000)],
    ["INSERTs in a transaction", transaction(create("t2") + inserts("t2", 25_000))],
    [
      "INSERTs into an indexed table",
      transaction(`${create("t3")}CREATE INDEX i3 ON t3 (c);\n${inserts("t3", 25_000)}`),
    ],
    [
      "SELECTs without an index",
      transaction(selects(100, (i) => `b >= ${i * 100} AND b < ${i * 100 + 1000}`)),
    ],
    ["SELECTs on a string comparison", transaction(selects(100, (i) => `c LIKE '%${words(i + 1)}%'`))],
    ["creating an index", "CREATE INDEX i2a ON t2 (a); CREATE INDEX i2b ON t2 (b);"],
    ["SELECTs with an index", selects(5000, (i) => `b >= ${i * 100} AND b < ${i * 100 + 100}`)],
    [
      "UPDATEs without an index",
      updates(1000, (i) => `t1 SET b = b * 2 WHERE a >= ${i * 10} AND a < ${i * 10 + 10}`),
    ],
    ["UPDATEs with an index", updates(25_000, (i) => `t2 SET b = ${random()} WHERE a = ${i + 1}`)],
    [
      "text UPDATEs with an index",
      updates(25_000, (i) => `t2 SET c = '${words(random())}' WHERE a = ${i + 1}`),
    ],
    [
      "INSERTs from a SELECT",
      transaction("INSERT INTO t1 SELECT b, a, c FROM t2; INSERT INTO t2 SELECT b, a, c FROM t1;\n"),
    ],
    ["DELETE without an index", "DELETE FROM t2 WHERE c LIKE '%fifty%';"],
    ["DELETE with an index", "DELETE FROM t2 WHERE a > 10 AND a < 20000;"],
    ["a big INSERT after a big DELETE", "INSERT INTO t2 SELECT * FROM t1;"],
    ["a big DELETE, then many small INSERTs", transaction(`DELETE FROM t1;\n${inserts("t1", 12_000)}`)],
    ["DROP TABLE", "DROP TABLE t1; DROP TABLE t2; DROP TABLE t3;"],
  ];
}
