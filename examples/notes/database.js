// larder.js is a copy of dist/client/index.js. With a bundler, import from "larder".
import { connect } from "./larder.js";

// Only the embedded version of this example has a background script, which serves the database.
const storage = connect({ embedded: !!browser.runtime.getManifest().background });

// Append to this list to change the schema. A step that has shipped must stay as it is.
const MIGRATIONS = [
  `CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT NOT NULL, created INTEGER NOT NULL)`,

  `CREATE VIRTUAL TABLE note_search USING fts4(content="note", body, tokenize=unicode61);
   INSERT INTO note_search (note_search) VALUES ('rebuild');
   CREATE TRIGGER note_added AFTER INSERT ON note BEGIN
     INSERT INTO note_search (docid, body) VALUES (new.id, new.body);
   END;
   CREATE TRIGGER note_deleted BEFORE DELETE ON note BEGIN
     DELETE FROM note_search WHERE docid = old.id;
   END`,
];

export const whenAvailable = () => storage.whenAvailable();

export async function openNotes() {
  const db = await storage.openDatabase("notes");
  try {
    await db.migrate(MIGRATIONS);
  } catch (error) {
    await db.close();
    throw error;
  }
  return db;
}

export const addNote = (db, body) =>
  db.query("INSERT INTO note (body, created) VALUES (:body, :created)", { body, created: Date.now() });

export const deleteNote = (db, id) => db.query("DELETE FROM note WHERE id = ?", [id]);

/** Calls `listener` with the newest notes that match `search`, now and after each change, in any window. */
export function watchNotes(db, search, listener, onError) {
  // Each word is quoted, so that nothing that the user types is read as search syntax.
  const words = search.match(/[\p{L}\p{M}\p{N}]+/gu)?.map((word) => `"${word}*"`);
  const where = words ? "WHERE id IN (SELECT docid FROM note_search WHERE note_search MATCH ?)" : "";
  const sql = `SELECT id, body, created FROM note ${where} ORDER BY id DESC LIMIT 200`;
  return db.watch(sql, words ? [words.join(" ")] : [], listener, { onError });
}
