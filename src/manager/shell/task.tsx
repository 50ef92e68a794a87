import type { VNode } from "preact";
import { Dialog } from "../../ui/dialog";
import { formatPercent } from "../../ui/format";
import { t } from "../../ui/i18n";
import { refreshOverview } from "../admin";
import type { Progress } from "../../backup/progress";
import { Canceled } from "../../backup/refusal";
import { show } from "./dialogs";
import { Observable, useObservable } from "./observable";
import { printable } from "./wording";

interface Status {
  fraction?: number;
  subject?: string;
  canceling?: boolean;
  cancelable: boolean;
}

interface Props {
  title: string;
  status: Observable<Status>;
  onCancel(): void;
}

function TaskDialog({ title, status, onCancel }: Props): VNode {
  const { fraction, subject = "", canceling, cancelable } = useObservable(status);
  return (
    <Dialog title={title} class="task" onClose={() => cancelable && onCancel()}>
      {fraction === undefined ? (
        <progress aria-label={title} />
      ) : (
        <progress aria-label={title} value={fraction} />
      )}
      <p class="task-status muted">
        <bdi class="truncate">{canceling ? t("managerCanceling") : printable(subject)}</bdi>
        {fraction !== undefined && formatPercent(fraction)}
      </p>
      {cancelable && (
        <div class="dialog-buttons">
          <button type="button" onClick={onCancel}>
            {t("uiCancel")}
          </button>
        </div>
      )}
    </Dialog>
  );
}

/**
 * Shows progress while `work` runs, and asks before the page is closed under it. `work` calls `onCommit` when it can no
 * longer be undone, which takes Cancel away.
 */
export async function runTask<T>(
  title: string,
  work: (progress: Required<Progress>, onCommit: () => void) => Promise<T>,
  { cancelable = true } = {},
): Promise<T> {
  const controller = new AbortController();
  const status = new Observable<Status>({ cancelable });
  const update = (change: Partial<Status>): void => status.set({ ...status.value, ...change });
  const cancel = (): void => {
    update({ canceling: true });
    controller.abort();
  };
  const warn = (event: Event): void => event.preventDefault();
  const close = show(<TaskDialog title={title} status={status} onCancel={cancel} />);
  addEventListener("beforeunload", warn);
  try {
    return await work(
      {
        signal: controller.signal,
        // Work that cannot tell how far it is reports NaN.
        report: (fraction, subject) =>
          update({ fraction: Number.isNaN(fraction) ? undefined : fraction, subject }),
      },
      () => update({ cancelable: false }),
    );
  } catch (error) {
    throw controller.signal.aborted ? new Canceled() : error;
  } finally {
    await refreshOverview();
    removeEventListener("beforeunload", warn);
    close();
  }
}
