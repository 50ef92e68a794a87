/** An error whose wording is in `_locales`. The page translates it, so the code that throws it runs in Node too. */
export class Refusal extends Error {
  constructor(
    readonly key: string,
    readonly values: Record<string, string | number> = {},
  ) {
    super(`${key} ${JSON.stringify(values)}`);
  }
}

/** The user stopped the work. */
export class Canceled extends Refusal {
  constructor() {
    super("managerCanceled");
  }
}
