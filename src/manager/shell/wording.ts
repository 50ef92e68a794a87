import browser from "webextension-polyfill";
import { LogError } from "../../log/errors";
import { describe } from "../../shared/errors";
import { LARDER_ID, LOG_OWNER } from "../../shared/protocol";
import { t } from "../../ui/i18n";
import { isLog, type DatabaseRef } from "../data/connections";
import { Refusal } from "../../backup/refusal";

/** Shows control characters as symbols, so that text can neither hide nor reverse what stands beside it. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu, (control) => {
    const code = control.charCodeAt(0);
    if (control === "\n") return "↵";
    return code < 0x20 ? String.fromCharCode(0x2400 + code) : `\\u${code.toString(16).padStart(4, "0")}`;
  });
}

/** The engine's advice to use the other one is for programs. The manager has followed it where it could. */
const ENGINE_ADVICE = /Open the database with [^{]*\{ engine: .*/;

export function explain(error: unknown): string {
  if (error instanceof LogError) return browser.i18n.getMessage(error.key, error.substitutions);
  const message = error instanceof Refusal ? printable(t(error.key, error.values)) : describe(error);
  return message.replace(ENGINE_ADVICE, () => t("managerOtherEngine"));
}

export function ownerLabel(owner: string): string {
  if (owner === LARDER_ID) return t("managerOwnDatabases");
  return owner === LOG_OWNER ? t("managerLog") : printable(owner);
}

export const databaseLabel = (database: DatabaseRef): string =>
  isLog(database) ? t("managerLog") : printable(database.name);

/** For where the owner is not plain from the rest of the page. */
export const fullDatabaseLabel = (database: DatabaseRef): string =>
  isLog(database)
    ? t("managerLog")
    : t("managerDatabaseOf", { name: printable(database.name), owner: ownerLabel(database.owner) });

export const isExtension = (owner: string): boolean => owner !== LARDER_ID && owner !== LOG_OWNER;
