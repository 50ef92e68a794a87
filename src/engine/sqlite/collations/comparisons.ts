type Sensitivity = NonNullable<Intl.CollatorOptions["sensitivity"]>;

/** One of `Intl.Collator`'s, in the browser's language, or by code point with case ignored. */
export type Order = Sensitivity | "folded";

/** mozStorage's collations. */
const LOCALE = new Map<string, Order>([
  ["locale", "base"],
  ["locale_case_sensitive", "case"],
  ["locale_accent_sensitive", "accent"],
  ["locale_case_accent_sensitive", "variant"],
]);

const ANDROID = new Map<string, Order>([
  ["localized", "base"],
  ["phonebook", "base"],
  ["unicode", "variant"],
]);

export const knownOrder = (name: string): Order | undefined => LOCALE.get(name.toLowerCase());

/** For another program's collation. Most, such as Anki's `unicase`, ignore case in all alphabets. */
export const guessedOrder = (name: string): Order => ANDROID.get(name.toLowerCase()) ?? "folded";

export const comparisonFor = (order: Order): ((a: string, b: string) => number) =>
  order === "folded" ? compareFolded : new Intl.Collator(undefined, { sensitivity: order }).compare;

function compareFolded(a: string, b: string): number {
  const [left, right] = [a, b].map((text) => text.toUpperCase().toLowerCase());
  return left < right ? -1 : +(left > right);
}
