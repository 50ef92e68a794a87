const MAX_URL = 8192;
const MAX_DATA_URL = 1024;
/** Marks a URL that was cut short. */
const CUT = /…[0-9a-z]+$/;

/** A URL as the log keeps it: without a user name or password, and cut short if it is huge. */
export function cleanUrl(text: string): string {
  if (CUT.test(text) && text.length < MAX_DATA_URL) return withoutLogin(text);
  const isData = /^data:/i.test(text);
  const url = isData ? text : withoutLogin(URL.parse(text)?.href ?? text);
  if (url.length <= (isData ? MAX_DATA_URL : MAX_URL)) return url.toWellFormed();
  // The hash keeps different URLs apart, so that they are not taken for repeats.
  return `${url.slice(0, isData ? 100 : 900).toWellFormed()}…${hash(url).toString(36)}`;
}

/** Also inside wrappers such as `view-source:`, and in URLs too broken to parse. */
const withoutLogin = (url: string): string => url.replace(/^((?:[a-z][\w+.-]*:)+\/\/)[^/?#]*@/i, "$1");

/** False if only the start of the URL was kept. */
export const isWholeUrl = (url: string): boolean => !CUT.test(url);

/** Whether the URL can be fetched anew. A `blob:` URL dies with its page. */
export const canDownloadAgain = (url: string): boolean => /^https?:/.test(url) && isWholeUrl(url);

/** The same for two clean URLs that differ at most in their fragment. The log stores it. */
export const urlKey = (url: string): number => hash(url.startsWith("data:") ? url : url.split("#", 1)[0]);

/** 47 bits, which SQLite stores in six bytes. */
function hash(text: string): number {
  let low = 0x811c9dc5;
  let high = text.length;
  for (let at = 0; at < text.length; at++) {
    low = Math.imul(low ^ text.charCodeAt(at), 0x9e3779b1);
    low ^= low >>> 15;
    high = Math.imul(high ^ low, 0x85ebca6b);
    high ^= high >>> 13;
  }
  return (high >>> 17) * 2 ** 32 + (low >>> 0);
}

/** The host without `www.`, or "". */
export function siteOf(url: string | null): string {
  if (!url || url.startsWith("data:")) return "";
  const parsed = URL.parse(url.replace(/^(blob|view-source):/, ""));
  if (!parsed || parsed.protocol === "moz-extension:") return "";
  return parsed.hostname.replace(/^www\.(?=.+\..)|\.$/g, "");
}

/** Decodes what it can of percent-encoded text. */
export function unescapeUrl(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (escaped) => {
    try {
      return decodeURIComponent(escaped);
    } catch {
      return escaped;
    }
  });
}
