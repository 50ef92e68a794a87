import { Real } from "../../shared/values";
import type { Bound } from "../statements";
import {
  Bindable,
  BindingParams,
  BindingParamsArray,
  Layout,
  type Bytes,
  type LegacyValue,
} from "./bindings";
import type { Executor, PendingStatement, StatementCallback } from "./executor";
import { misuse } from "./misuse";

/** Assign to a name, or to a zero-based index, to bind it. */
export type StatementParams = Record<string | number, LegacyValue>;

/** A statement that is compiled when it runs, so that bad SQL and unknown parameters go to `handleError`. */
export class AsyncStatement extends Bindable {
  declare readonly MOZ_STORAGE_STATEMENT_INVALID: 0;
  declare readonly MOZ_STORAGE_STATEMENT_READY: 1;
  declare readonly MOZ_STORAGE_STATEMENT_EXECUTING: 2;
  static {
    Object.assign(this.prototype, {
      MOZ_STORAGE_STATEMENT_INVALID: 0,
      MOZ_STORAGE_STATEMENT_READY: 1,
      MOZ_STORAGE_STATEMENT_EXECUTING: 2,
    });
  }

  readonly #executor: Executor;
  readonly #sql: string;
  readonly #resolve: Layout["resolve"];
  #layout?: Layout;
  #direct?: BindingParams;
  #params?: StatementParams;
  #finalized = false;

  /** @internal */
  constructor(executor: Executor, sql: string, resolve: Layout["resolve"] = (key) => key) {
    super();
    this.#executor = executor;
    this.#sql = sql;
    this.#resolve = resolve;
  }

  /** 0 invalid (finalized, or its connection is closed), 1 ready, 2 executing (`executeStep` has a row). */
  get state(): 0 | 1 | 2 {
    return this.#finalized || this.#executor.closed ? 0 : 1;
  }

  get params(): StatementParams {
    return (this.#params ??= new Proxy(this.parameterKeys(), {
      set: (_, key: string, value) => {
        this.bind(/^\d+$/.test(key) ? +key : key, value);
        return true;
      },
    }));
  }

  bindUTF8StringParameter(index: number, value: string | null): void {
    this.bindStringParameter(index, value);
  }

  bindStringParameter(index: number, value: string | null): void {
    this.#bindAs(index, value, String);
  }

  bindDoubleParameter(index: number, value: number): void {
    this.#bindAs(index, value, () => new Real(Number(value)));
  }

  bindInt32Parameter(index: number, value: number): void {
    this.#bindAs(index, value, () => (Number.isNaN(Number(value)) ? NaN : Number(value) | 0));
  }

  bindInt64Parameter(index: number, value: number | bigint): void {
    this.#bindAs(index, value, () => (typeof value === "bigint" ? value : Math.trunc(value)));
  }

  bindNullParameter(index: number): void {
    this.bindByIndex(index, null);
  }

  bindBlobParameter(index: number, bytes: Bytes, size?: number): void {
    this.bindBlobByIndex(index, bytes, size);
  }

  newBindingParamsArray(): BindingParamsArray {
    return new BindingParamsArray(new Layout(this.#resolve));
  }

  bindParameters(array: BindingParamsArray): void {
    this.check();
    this.#layout = BindingParamsArray.lock(array, this.#resolve);
    this.#direct = undefined;
  }

  /** Runs the statement with the values bound so far, and clears them, so that it can be bound again at once. */
  executeAsync(callback?: StatementCallback | null): PendingStatement {
    return this.#executor.run(this.take(), callback);
  }

  /** Escapes `%`, `_` and the escape character itself, for `LIKE ? ESCAPE '/'`. */
  escapeStringForLIKE(value: string, escape: string): string {
    if (typeof escape !== "string" || [...escape].length !== 1) misuse("The escape must be one character.");
    return [...`${value}`]
      .map((char) => (char === escape || char === "%" || char === "_" ? escape + char : char))
      .join("");
  }

  /** Ends the statement's use. Executions that have started go on. */
  finalize(): void {
    this.#finalized = true;
    this.clear();
  }

  /** @internal */
  bind(key: string | number, value: unknown): void {
    this.check();
    if (!this.#direct) {
      if (this.#layout) misuse("This statement has a binding array. Run it or reset it first.");
      this.#layout = new Layout(this.#resolve);
      this.#direct = new BindingParams(this.#layout);
      BindingParams.add(this.#direct, this.#layout, false);
    }
    this.#direct.bind(key, value);
  }

  /** @internal */
  check(executor = this.#executor): void {
    executor.checkOpen();
    if (executor !== this.#executor) misuse("This statement belongs to another connection.");
    if (this.#finalized) misuse("This statement is finalized. Create it again.");
  }

  /** @internal */
  bound(): Bound[] {
    this.check();
    return this.#layout?.bound(this.#sql) ?? [{ sql: this.#sql, keys: 0, sets: [[]] }];
  }

  /** @internal */
  take(): Bound[] {
    const bound = this.bound();
    this.clear();
    return bound;
  }

  /** @internal */
  clear(): void {
    this.#layout = this.#direct = undefined;
  }

  /** @internal What `params` lists. */
  parameterKeys(): StatementParams {
    return {};
  }

  #bindAs(index: number, value: unknown, convert: (value: unknown) => unknown): void {
    this.bind(+index, value === null || value === undefined ? value : convert(value));
  }
}
