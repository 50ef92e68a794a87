import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ConfirmDialog } from "../../ui/dialog";
import { t } from "../../ui/i18n";
import type { Criteria } from "../data/criteria";
import type { Target } from "../data/use-deletion";
import type { Command } from "./menu";
import { MenuButton } from "./menu-button";
import { showView } from "./navigation";

const SWEEPS = {
  finished: { filter: { statuses: ["finished"] } },
  all: { filter: {} },
} satisfies Record<string, Target>;

type Sweep = keyof typeof SWEEPS;

/** The commands that concern the log as a whole. */
export function LogMenu({
  criteria,
  onDelete,
}: {
  criteria: Criteria;
  onDelete(target: Target): void;
}): VNode {
  const [asking, setAsking] = useState<Sweep>();
  const transfers: Command[] = [
    { id: "import", icon: "add", label: t("popupImportCommand"), run: () => showView("import") },
    { id: "export", icon: "upload", label: t("popupExportCommand"), run: () => showView("export", criteria) },
  ];
  const sweeps = (Object.keys(SWEEPS) as Sweep[]).map((sweep): Command => ({
    id: `delete-${sweep}`,
    icon: "delete",
    label: t(`popupSweep_${sweep}`),
    run: () => setAsking(sweep),
  }));
  return (
    <>
      <MenuButton label={t("popupLogMenu")} groups={[transfers, sweeps]} />
      {asking && (
        <ConfirmDialog
          danger
          title={t(`popupSweepTitle_${asking}`)}
          confirmLabel={t("popupDelete")}
          onCancel={() => setAsking(undefined)}
          onConfirm={() => {
            setAsking(undefined);
            onDelete(SWEEPS[asking]);
          }}
        >
          <p>{t("popupSweepHelp")}</p>
        </ConfirmDialog>
      )}
    </>
  );
}
