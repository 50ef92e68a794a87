/** The console's connection, and the statements running on it. */
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Connection, StorageError } from "../../../client";
import { Code } from "../../../shared/errors";
import { blameTriggers } from "../../data/engine";
import { Canceled } from "../../../backup/refusal";
import { explainStatement, runStatement, type Outcome, type PlanStep } from "../../sql/console";
import { ConsoleConnection } from "../../sql/console-connection";
import { findErrorPlace, type Place } from "../../sql/error-place";
import { split, type Statement } from "../../sql/splitter";
import type { TabProps } from "./tab-props";

/** Of a longer script, only the last results are kept. */
const MAX_RESULTS = 20;
/** After these, a connection may be of no more use. */
const FATAL: number[] = [Code.io, Code.corrupt, Code.full, Code.cannotOpen, Code.misuse];

export interface Result {
  /** Its place in the script, from 1. */
  number: number;
  statement: Statement;
  outcome?: Outcome;
  plan?: PlanStep[];
  error?: unknown;
  /** Where the error is, in the text that was run. */
  place?: Place;
  /** Absent while it runs. */
  ms?: number;
}

export interface ConsoleState {
  results: Result[];
  statements: number;
  running: boolean;
  inTransaction: boolean;
  start(sql: string, mode: "run" | "plan"): void;
  cancel(): void;
  connect(): Promise<Connection>;
}

export function useConsole({ database, writable, onChanged }: TabProps): ConsoleState {
  const connection = useMemo(() => new ConsoleConnection(database, writable ? "write" : "read"), [writable]);
  const controller = useRef<AbortController | undefined>(undefined);
  const [state, setState] = useState({
    results: [] as Result[],
    statements: 0,
    running: false,
    inTransaction: false,
  });
  const update = (change: Partial<typeof state>): void => setState((old) => ({ ...old, ...change }));
  const show = (result: Result): void =>
    setState((old) => ({
      ...old,
      results: [...old.results.filter(({ number }) => number !== result.number), result].slice(-MAX_RESULTS),
    }));

  const disconnect = (): void => {
    connection.close();
    update({ inTransaction: false });
  };
  useEffect(
    () => () => {
      controller.current?.abort();
      disconnect();
    },
    [writable],
  );

  /** Returns whether the script, whose text is `whole`, may go on. */
  async function execute(
    result: Result,
    whole: string,
    mode: "run" | "plan",
    signal: AbortSignal,
  ): Promise<boolean> {
    const { sql, offset } = result.statement;
    const started = performance.now();
    let db: Connection | undefined;
    try {
      signal.throwIfAborted();
      db = await connection.open(whole);
      if (mode === "plan") result.plan = await connection.run((db) => explainStatement(db, sql, signal));
      else
        result.outcome = await connection.run((db) =>
          runStatement(db, sql, signal, (outcome) => show({ ...result, outcome })),
        );
    } catch (error) {
      result.error = signal.aborted ? new Canceled() : error;
      if (db && !signal.aborted) {
        const { from, to } = await findErrorPlace(db, sql, error);
        result.place = { from: offset + from, to: offset + to };
        result.error = await blameTriggers(db, error, sql);
      }
      const isUseless = db
        ? FATAL.includes((error as StorageError).result) && !db.transactionInProgress
        : !signal.aborted;
      if (isUseless) disconnect();
    }
    show({ ...result, ms: performance.now() - started });
    if (db) update({ inTransaction: db.transactionInProgress });
    return !result.error;
  }

  async function run(sql: string, mode: "run" | "plan"): Promise<void> {
    const statements = split(sql);
    if (controller.current || !statements.length) return;
    const { signal } = (controller.current = new AbortController());
    update({ results: [], statements: statements.length, running: true });
    for (const [index, statement] of statements.entries())
      if (!(await execute({ number: index + 1, statement }, sql, mode, signal))) break;
    controller.current = undefined;
    update({ running: false });
    if (writable && mode === "run") onChanged();
  }

  return {
    ...state,
    connect: () => connection.open(),
    start: (sql, mode) => void run(sql, mode),
    cancel: () => controller.current?.abort(),
  };
}
