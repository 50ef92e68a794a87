import type { Kind } from "./entry";

const EXTENSIONS: Partial<Record<Kind, string>> = {
  document:
    "pdf doc docx odt rtf txt md tex epub mobi azw3 djvu xls xlsx ods csv tsv ppt pptx odp pages numbers " +
    "htm html xml json ics eml",
  image: "jpg jpeg png gif webp avif jxl heic svg bmp ico tif tiff psd xcf raw cr2 nef dng",
  audio: "mp3 m4a m4b aac flac wav ogg oga opus wma aif aiff mid midi",
  video: "mp4 m4v mkv webm mov avi wmv flv mpg mpeg ogv 3gp",
  archive: "zip rar 7z tar gz tgz bz2 xz zst lz cab iso img",
  program: "exe msi msix dmg pkg deb rpm apk appimage flatpak flatpakref snap jar xpi crx sh bat cmd ps1 run",
};

const BY_EXTENSION = new Map(
  Object.entries(EXTENSIONS).flatMap(([kind, list]) => list.split(" ").map((end) => [end, kind as Kind])),
);

const BY_MIME: [RegExp, Kind][] = [
  [/^image\//, "image"],
  [/^audio\//, "audio"],
  [/^video\//, "video"],
  [/^text\/|pdf|epub|msword|officedocument|opendocument/, "document"],
  [/executable|msdownload|msdos-program|package/, "program"],
  [/zip|compressed|[/-](tar|rar|xz|zstd)$/, "archive"],
];

/** The name decides first, since servers often send a type that says nothing. */
export function kindOf(name: string, mime: string | null): Kind {
  const extension = /\.(\w+)$/.exec(name)?.[1].toLowerCase() ?? "";
  return BY_EXTENSION.get(extension) ?? BY_MIME.find(([type]) => type.test(mime ?? ""))?.[1] ?? "other";
}
