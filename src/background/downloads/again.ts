/** "Download again": repeats an entry's request, and tells the file from a page that came in its place. */
import type { Downloads } from "webextension-polyfill";
import type { NewEntry } from "../../log/entry";
import { kindOf } from "../../log/kinds";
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

const isPage = (mime: string | null): boolean => /^(text\/html|application\/xhtml\+xml)\b/i.test(mime ?? "");

export function originalOf({ name, page, mime, size, status, error }: AgainMessage["again"]): Original {
  const finished = status === "finished";
  const namedAsFile = kindOf(name, null) !== "other" && !/\.(html?|xml)$/i.test(name);
  // The type of a download that failed may be that of the error page.
  const isFile = error === "page" || (finished && mime ? !isPage(mime) : namedAsFile);
  return { page, isFile, size: finished ? size : null };
}

/** Some servers call every file a web page, so one that has the original's size is taken for the file. */
export function isWrongPage(original: Original, { mime, size }: Pick<NewEntry, "mime" | "size">): boolean {
  return original.isFile && isPage(mime) && size !== original.size;
}

/** As Firefox does by default, it tells another host the page's origin alone: the rest may hold a secret. */
function refererFor(url: string, page: string | null): string | undefined {
  const from = page && canDownloadAgain(page) ? URL.parse(page) : null;
  const to = URL.parse(url);
  if (!from || !to) return undefined;
  const sameHost = from.hostname === to.hostname && from.protocol === to.protocol;
  return sameHost ? from.href.split("#", 1)[0] : `${from.origin}/`;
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
      await downloads.download({ ...options, filename });
      return;
    } catch (error) {
      if (filename === undefined || !/^filename must/.test((error as Error).message)) throw error;
    }
}
