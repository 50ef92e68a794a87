import { addNote, deleteNote, MARK, openNotes, watchNotes, whenAvailable } from "./database.js";

const $ = (id) => document.getElementById(id);
const dates = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

let db;
let stopWatching;

function showError(error) {
  // Larder may be missing from the start, or be disabled later.
  if (error.kind === "unavailable") askForLarder().catch(showError);
  else $("error").textContent = error.message;
}

/** Shows the prompt until Larder is there. A draft stays in its field meanwhile. */
async function askForLarder() {
  // Several calls may fail at once, and one wait serves them all.
  if (!$("absent").hidden) return;
  $("error").textContent = "";
  $("app").hidden = true;
  $("absent").hidden = false;
  await whenAvailable();
  $("absent").hidden = true;
  await start();
}

/** Every second part of a snippet is a match. A note's text never becomes markup. */
const highlightOdd = (part, i) =>
  i % 2 ? Object.assign(document.createElement("mark"), { textContent: part }) : part;

function showNotes(notes) {
  const items = notes.map(({ id, text, created }) => {
    const item = $("note").content.cloneNode(true);
    item.querySelector("p").append(...text.split(MARK).map(highlightOdd));
    item.querySelector("time").textContent = dates.format(created);
    item.querySelector("button").onclick = () => deleteNote(db, id).catch(showError);
    return item;
  });
  $("notes").replaceChildren(...items);
  $("empty").textContent = notes.length ? "" : $("search").value ? "No note matches." : "No notes yet.";
}

function search() {
  stopWatching?.();
  stopWatching = watchNotes(db, $("search").value, showNotes, showError);
}

async function start() {
  db ??= await openNotes();
  $("app").hidden = false;
  search();
}

async function save() {
  const draft = $("body").value;
  if (!draft.trim() || $("add").disabled) return;
  $("add").disabled = true;
  try {
    await addNote(db, draft.trim());
    if ($("body").value === draft) $("body").value = "";
    $("error").textContent = "";
  } finally {
    $("add").disabled = false;
  }
}

$("form").onsubmit = (event) => {
  event.preventDefault();
  save().catch(showError);
};
$("search").oninput = search;
start().catch(showError);
