// These run inside the popup. Each checks what it timed, and throws if the popup shows something else.

/** Milliseconds from the start of the popup's navigation until its first rows are in the page. */
export async function firstRows(newestName) {
  const mark = await new Promise((resolve, reject) => {
    new PerformanceObserver((list) => resolve(list.getEntries()[0])).observe({
      type: "mark",
      buffered: true,
    });
    setTimeout(() => reject(new Error(`No rows came: ${document.body.innerText}`)), 60_000);
  });
  const shown = document.querySelector(".entry .name").textContent;
  if (shown !== newestName) throw new Error(`The first row is ${shown}, not ${newestName}.`);
  return mark.startTime;
}

/** Milliseconds from the input event until the answer is in the page. Null expects no match. */
export async function search(text, expectedInUrl) {
  const input = document.querySelector("input[type=search]");
  const answered = () => {
    const rows = [...document.querySelectorAll("[aria-busy=false] .entry")];
    if (expectedInUrl === null) return document.querySelector(".empty-state button:only-of-type");
    return rows.length && rows.every((row) => row.title.includes(expectedInUrl));
  };
  const started = performance.now();
  await new Promise((resolve, reject) => {
    const observer = new MutationObserver(() => answered() && (observer.disconnect(), resolve()));
    observer.observe(document.body, { subtree: true, childList: true, attributes: true });
    setTimeout(() => reject(new Error(`A search for ${text} shows: ${document.body.innerText}`)), 60_000);
    input.value = text;
    input.dispatchEvent(new Event("input"));
  });
  return performance.now() - started;
}

/** Jumps about the list and to its end, scrolling on a little after each jump. */
export async function scrollThrough(count) {
  const grid = document.querySelector("[role=grid]");
  const until = async (check) => {
    for (const deadline = performance.now() + 60_000; !check(); await new Promise(requestAnimationFrame))
      if (performance.now() > deadline) throw new Error(`The list is stuck at ${grid.scrollTop}.`);
  };
  const rows = () => [...grid.querySelectorAll(".entry")];
  let rendered = 0;
  const scrollTo = async (top) => {
    const started = performance.now();
    const before = rows()[0];
    grid.scrollTop = top;
    await until(() => rows()[0] !== before && !grid.querySelector(".placeholder"));
    rendered = Math.max(rendered, rows().length);
    // An invented entry's name ends in its place in the log, oldest first.
    for (const row of rows()) {
      const name = row.querySelector(".name").textContent;
      if (!name.includes(` ${count + 1 - row.ariaRowIndex}.`))
        throw new Error(`Row ${row.ariaRowIndex} is ${name}.`);
    }
    return performance.now() - started;
  };

  await until(() => grid.ariaRowCount === String(count + 1));
  const jumps = [];
  for (const fraction of [0.5, 0.25, 1]) {
    jumps.push(await scrollTo(fraction * grid.scrollTopMax));
    if (fraction < 1) for (let step = 0; step < 4; step++) await scrollTo(grid.scrollTop + 300);
  }
  if (rows().at(-1).ariaRowIndex !== String(count + 1))
    throw new Error("The end of the list is out of reach.");
  return { jumps, rendered };
}

/** Milliseconds until the statistics of the whole log are in the page. */
export async function statistics(count) {
  const input = document.querySelector("input[type=search]");
  input.value = "";
  input.dispatchEvent(new Event("input"));
  const started = performance.now();
  location.hash = "statistics";
  const total = () => document.querySelector(".totals .count dd")?.textContent;
  while (total() !== count.toLocaleString()) {
    if (performance.now() - started > 120_000)
      throw new Error(`The statistics count ${total()}, not ${count}.`);
    await new Promise(requestAnimationFrame);
  }
  return performance.now() - started;
}
