/** The words and icons for the log's values. */
import browser from "webextension-polyfill";
import type { Kind, Status } from "../log/entry";
import { LogError, type Message } from "../log/errors";
import { PDF_VIEWER } from "../log/urls";
import { describe } from "../shared/errors";
import { t } from "../ui/i18n";
import type { IconName } from "../ui/icon";

export const statusLabel = (status: Status): string => t(`popupStatus_${status}`);
export const kindLabel = (kind: Kind): string => t(`popupKind_${kind}`);
export const kindIcon = (kind: Kind): IconName => (kind === "other" ? "file" : kind);

/** Entries from before version 2 of the log have the host of the viewer's own address. */
export const siteLabel = (site: string): string =>
  site === PDF_VIEWER || site === "pdf.js" ? t("popupPdfViewer") : site;

export const messageText = ({ key, substitutions }: Message): string =>
  browser.i18n.getMessage(key, substitutions);

export const errorText = (error: unknown): string =>
  error instanceof LogError ? messageText(error) : describe(error);
