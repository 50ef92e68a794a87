/** Well under any idle timeout that Firefox is likely to be set to. Its default is 30 s. */
export const TICK_MS = 500;

/**
 * Firefox unloads a background page that has had no events for a while, however busy its workers and storage
 * are. Only a call to the parent process counts as activity, so one is made regularly while anything is held.
 */
export class KeepAwake {
  readonly #holders = new Set<object>();
  #timer?: ReturnType<typeof setInterval>;

  constructor(readonly poke: () => void) {}

  set(holder: object, held: boolean): void {
    if (!held) return void this.#holders.delete(holder);
    this.#holders.add(holder);
    this.#timer ??= setInterval(() => {
      if (this.#holders.size) return this.poke();
      clearInterval(this.#timer);
      this.#timer = undefined;
    }, TICK_MS);
  }

  readonly hold = <T>(work: Promise<T>): Promise<T> => {
    const holder = {};
    this.set(holder, true);
    return work.finally(() => this.set(holder, false));
  };
}
