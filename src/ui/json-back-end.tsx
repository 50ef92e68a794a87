import type { VNode } from "preact";
import { INDEXED_DB_PREFERENCE } from "../shared/admin";
import { EmptyState } from "./empty-state";
import { t } from "./i18n";

/** Takes the place of every view while Firefox keeps storage.local in a JSON file. */
export function JsonBackEnd(): VNode {
  return (
    <EmptyState icon="warning" title={t("alertJsonTitle")}>
      <p role="alert">{t("alertJsonCause")}</p>
      <p>{t("alertJsonRemedy")}</p>
      <code>{INDEXED_DB_PREFERENCE}</code>
      <p>{t("alertJsonEarlierData")}</p>
    </EmptyState>
  );
}
