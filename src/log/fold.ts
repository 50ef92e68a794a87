/** Letters that Unicode does not take apart into a base and an accent. */
const PLAIN: Record<string, string> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  đ: "d",
  ð: "d",
  ħ: "h",
  ı: "i",
  ł: "l",
  þ: "th",
  ς: "σ",
};
const SPECIAL = new RegExp(`[${Object.keys(PLAIN).join("")}]`, "g");
/** Accents, and the optional vowel signs of Hebrew and Arabic. Other scripts' marks make different letters. */
const ACCENTS = /[\u0300-\u036f\u0591-\u05bd\u064b-\u065f]/g;

/** Text without case or accents. The log stores its results, so a change here needs a migration. */
export function fold(text: string): string {
  if (/^[ -~]*$/.test(text)) return text.toLowerCase();
  return text
    .toWellFormed()
    .normalize("NFKD")
    .toLowerCase()
    .replace(ACCENTS, "")
    .replace(SPECIAL, (letter) => PLAIN[letter])
    .replace(/\p{Cc}/gu, " ")
    .normalize("NFC");
}
