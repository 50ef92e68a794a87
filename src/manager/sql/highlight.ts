import { tokenize } from "./tokens";

/** SQLite's keywords, and the names of its types. */
const KEYWORDS = new Set(
  `ABORT ACTION ADD AFTER ALL ALTER ALWAYS ANALYZE AND AS ASC ATTACH AUTOINCREMENT BEFORE BEGIN BETWEEN BLOB BY
  CASCADE CASE CAST CHECK COLLATE COLUMN COMMIT CONFLICT CONSTRAINT CREATE CROSS CURRENT CURRENT_DATE CURRENT_TIME
  CURRENT_TIMESTAMP DATABASE DEFAULT DEFERRABLE DEFERRED DELETE DESC DETACH DISTINCT DO DROP EACH ELSE END ESCAPE
  EXCEPT EXCLUDE EXCLUSIVE EXISTS EXPLAIN FAIL FALSE FILTER FIRST FOLLOWING FOR FOREIGN FROM FULL GENERATED GLOB
  GROUP GROUPS HAVING IF IGNORE IMMEDIATE IN INDEX INDEXED INITIALLY INNER INSERT INSTEAD INTEGER INTERSECT INTO IS
  ISNULL JOIN KEY LAST LEFT LIKE LIMIT MATCH MATERIALIZED NATURAL NO NOT NOTHING NOTNULL NULL NULLS NUMERIC OF OFFSET
  ON OR ORDER OTHERS OUTER OVER PARTITION PLAN PRAGMA PRECEDING PRIMARY QUERY RAISE RANGE REAL RECURSIVE REFERENCES
  REGEXP REINDEX RELEASE RENAME REPLACE RESTRICT RETURNING RIGHT ROLLBACK ROW ROWID ROWS SAVEPOINT SELECT SET STORED
  STRICT TABLE TEMP TEMPORARY TEXT THEN TIES TO TRANSACTION TRIGGER TRUE UNBOUNDED UNION UNIQUE UPDATE USING VACUUM
  VALUES VIEW VIRTUAL WHEN WHERE WINDOW WITH WITHOUT`.split(/\s+/),
);

/** Past this many characters, text is left plain so that typing stays quick. */
const MAX_HIGHLIGHTED = 50_000;

export interface Span {
  text: string;
  style?: "keyword" | "number" | "string" | "comment" | "name";
}

/** The spans, joined, are the text again. */
export function highlight(sql: string): Span[] {
  const spans: Span[] = [];
  const add = (text: string, style?: Span["style"]): void => {
    const last = spans.at(-1);
    if (last && last.style === style) last.text += text;
    else if (text) spans.push({ text, style });
  };
  for (const { kind, text } of tokenize(sql.slice(0, MAX_HIGHLIGHTED))) {
    if (text === "." && spans.at(-1)?.style === "number") add(text, "number");
    else if (kind === "space" || kind === "symbol") add(text);
    else if (kind !== "word") add(text, kind);
    else if (KEYWORDS.has(text.toUpperCase())) add(text, "keyword");
    else add(text, /^\d/.test(text) ? "number" : undefined);
  }
  add(sql.slice(MAX_HIGHLIGHTED));
  return spans;
}
