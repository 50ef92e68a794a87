/** "Download again": repeats an entry's request, and tells the file from a page that came in its place. */
import type { Downloads } from "webextension-polyfill";
import type { NewEntry } from "../../log/entry";
import type { AgainMessage } from "../../log/run";
import { canDownloadAgain } from "../../log/urls";

/** What a download that repeats an entry takes from it. Firefox reports none of this. */
export interface Original {
  page: string | null;
  /** The entry's file is known not to be a web page. */
  isFile: boolean;
  /** The size of that file, if it arrived whole. */
  size: number | null;
}

/** Web pages, and the scripts that make them. */
const PAGE_NAME = /\.([sx]?html?|xht|xml|php\d?|as[hp]x?|jspx?|cfm|cgi|pl|do|action)$/i;
/** Of a file name's 255 bytes, Firefox needs some for a number and for ".part". */
const MAX_NAME_BYTES = 245;

const isPage = (mime: string | null): boolean => /^(text\/html|application\/xhtml\+xml)\b/i.test(mime ?? "");

export function originalOf({ name, page, mime, size, status, error }: AgainMessage["again"]): Original {
  const finished = status === "finished";
  const namedAsFile = /\.\d?[a-z][a-z\d]*$/i.test(name) && !PAGE_NAME.test(name);
  // The type of a download that did not finish may be that of an error page.
  const typeTells = mime && (finished || (error !== "server" && !isPage(mime)));
  const isFile = error === "page" || (typeTells ? !isPage(mime) : namedAsFile);
  return { page, isFile, size: finished ? size : null };
}

/** Some servers call every file a web page, so one that has the original's size is taken for the file. */
export function isWrongPage(original: Original, { mime, size }: Pick<NewEntry, "mime" | "size">): boolean {
  return original.isFile && isPage(mime) && size !== original.size;
}

/** As Firefox does by default, it tells another origin the page's origin alone, and plain HTTP nothing of HTTPS. */
function refererFor(url: string, page: string | null): string | undefined {
  const from = page && canDownloadAgain(page) ? URL.parse(page) : null;
  const to = URL.parse(url);
  if (!from || !to || (from.protocol === "https:" && to.protocol === "http:")) return undefined;
  return from.origin === to.origin ? from.href.split("#", 1)[0] : `${from.origin}/`;
}

/** Cuts the part before the extension. */
function shorten(name: string): string {
  const [, stem, extension = ""] = /^(.*?)(\.\w{1,16})?$/s.exec(name)!;
  const { read } = new TextEncoder().encodeInto(stem, new Uint8Array(MAX_NAME_BYTES - extension.length));
  return stem.slice(0, read) + extension;
}

export async function requestAgain(
  downloads: Pick<Downloads.Static, "download">,
  { again: { url, name, page, container }, incognito }: AgainMessage,
): Promise<void> {
  const referer = refererFor(url, page);
  const options: Downloads.DownloadOptionsType = {
    url,
    incognito,
    ...(referer && { headers: [{ name: "Referer", value: referer }] }),
    ...(container && { cookieStoreId: container }),
  };
  // A name that was imported may hold a path, or characters that Firefox refuses on this system.
  const plain = name.replace(/[^\p{L}\p{N}\p{M} ._()-]/gu, "_").replace(/^[. ]+|[. ]+$/g, "");
  for (const filename of [name.replace(/[\\/]/g, "_"), plain, undefined])
    try {
      await downloads.download({ ...options, filename: filename && shorten(filename) });
      return;
    } catch (error) {
      if (filename === undefined || !/^filename must/.test((error as Error).message)) throw error;
    }
}
