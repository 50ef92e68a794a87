/** Runs pieces of work one at a time, in the order given. One that fails does not stop the next. */
export class Serial {
  /** Resolves once all the work given so far has ended. */
  idle: Promise<unknown> = Promise.resolve();

  run<T>(work: () => T | Promise<T>): Promise<T> {
    const result = this.idle.then(work);
    this.idle = result.catch(() => {});
    return result;
  }
}
