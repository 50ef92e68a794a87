/** The right to write to one database: one holder at a time, and the rest in the order that they asked. */
export class WriteLock {
  #holder?: object;
  readonly #waiting = new Map<object, () => void>();

  take(taker: object): boolean {
    this.#holder ??= taker;
    return this.#holder === taker;
  }

  /** Resolves once `taker` holds the lock. */
  wait(taker: object): Promise<void> {
    return new Promise((resolve) => (this.take(taker) ? resolve() : this.#waiting.set(taker, resolve)));
  }

  /** Gives up the lock, or a place in the line. */
  leave(taker: object): void {
    this.#waiting.delete(taker);
    if (this.#holder !== taker) return;
    const [next, wake] = this.#waiting.entries().next().value ?? [];
    this.#holder = next;
    if (next) this.#waiting.delete(next);
    wake?.();
  }
}
