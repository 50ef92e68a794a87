// The two ways to run a transaction. Each tells plain SQLite first, and resolves to what it should have committed.
import { Call, commitOf, isFault, isUnknown } from "./calls.js";
import { toStatement } from "./statements.js";

const UNDO = new Error("undo");

const outcomeOf = (error) => (isUnknown(error) ? "unknown" : error ? "failed" : "answered");

/** `BEGIN` and `COMMIT` as the caller's own calls. */
export async function bareTransaction(caller, step) {
  const { place, world } = caller;
  const parts = [];
  const add = (call, kept = true) => parts.push({ call, kept });
  const first =
    step.begin === "script"
      ? new Call("script", [
          { sql: "BEGIN IMMEDIATE" },
          toStatement({ statement: "insert", size: 20_000 }, { ...place, literal: true }),
        ])
      : Call.of(step.begin);
  first.cancelAfter = step.cancelAfter;
  add(first);
  for (let i = 0; i < (step.burst ?? 0); i++)
    add(Call.from({ form: "query", statements: [{ statement: "insert", size: 1 }] }, place));
  for (const item of step.body) {
    if (item.savepoint) add(Call.of("SAVEPOINT part"));
    for (const planned of item.savepoint ?? [item]) add(Call.from(planned, place), !item.undo);
    if (item.savepoint) add(Call.of(item.undo ? "ROLLBACK TO part" : "RELEASE part"));
  }
  const commit = step.begin.startsWith("SAVEPOINT") ? "RELEASE whole" : "COMMIT";
  const last = Call.of(step.undo ? "ROLLBACK" : commit);
  add(last);

  // A transaction that reads before it has the write lock may find that another connection got there first.
  const deferred = step.begin === "BEGIN" || step.begin.startsWith("SAVEPOINT");
  let hasRead = !!caller.stream;
  for (const { call } of parts) {
    call.mayConflict = deferred && (hasRead || call.statements.length > 1 || call.form === "stepping");
    if (call.form === "stepping" && call.statements[0].writes) call.mayConflict = deferred && hasRead;
    hasRead ||= call.statements.some(({ sql }) => !/^(BEGIN|SAVEPOINT|RELEASE|ROLLBACK)/.test(sql));
    caller.expect(call, true);
  }

  // When too many calls are waiting, a savepoint's own statements may be refused too.
  const awaited = step.awaited || world.crowded || parts.some(({ call }) => call.mustAwait);
  caller.owesRollback = true;
  const pending = [];
  for (const { call } of parts) {
    if (call === last && step.restMs && awaited) await world.sleep(step.restMs);
    pending.push(caller.make(call));
    if (!awaited) continue;
    await pending.at(-1);
    const careless = step.careless && call !== first && !world.crowded;
    if (isFault(call.outcome.error) && !careless) break;
  }
  const finished = Promise.all(pending).then(() => {
    const outcome = step.undo || !last.outcome ? "undone" : outcomeOf(last.outcome.error);
    return [commitOf(parts, outcome, deferred || world.crowded)];
  });
  return { finished, mustAwait: !last.outcome && awaited };
}

/** `transaction()`. */
export function managedTransaction(caller, step) {
  const { place, world } = caller;
  const items = step.body.map((item) => ({
    nested: !!item.savepoint,
    undo: !!item.undo,
    calls: (item.savepoint ?? [item]).map((planned) => Call.from(planned, place, true)),
  }));
  const whole = new Call("transaction()", [], step.cancelAfter);
  whole.expected = step.undo ? { error: UNDO.message } : { rows: [] };

  const { model } = caller;
  model.exec("BEGIN");
  for (const { nested, undo, calls } of items) {
    if (nested) model.exec("SAVEPOINT part");
    for (const call of calls) caller.expect(call, true);
    if (nested) model.exec(undo ? "ROLLBACK TO part" : "RELEASE part");
  }
  model.exec(step.undo ? "ROLLBACK" : "COMMIT");
  caller.batch.push(whole);

  const pending = [];
  async function makeAll(tx, calls) {
    for (const call of calls) {
      call.inTransaction = whole;
      pending.push(caller.make(call, tx));
      if (!step.awaited && !call.mustAwait) continue;
      await pending.at(-1);
      if (isFault(call.outcome.error) && !step.careless) throw call.outcome.error;
    }
  }
  async function work(tx) {
    for (const item of items) {
      item.kept = !item.nested;
      if (!item.nested) await makeAll(tx, item.calls);
      else {
        const nested = async (inner) => {
          await makeAll(inner, item.calls);
          if (item.undo) throw UNDO;
        };
        item.kept = await tx.transaction(nested).then(
          () => true,
          (error) => (error === UNDO ? false : Promise.reject(error)),
        );
      }
    }
    if (step.restMs) await world.sleep(step.restMs);
    if (step.undo) throw UNDO;
    whole.askedToCommit = true;
  }

  whole.send = (db, signal) => db.transaction(work, { signal });
  const finished = caller.make(whole).then(async () => {
    await Promise.all(pending);
    const parts = items.flatMap(({ calls, kept }) => calls.map((call) => ({ call, kept })));
    const outcome = whole.askedToCommit ? outcomeOf(whole.outcome.error) : "undone";
    return [commitOf(parts, outcome, world.crowded)];
  });
  return { finished };
}
