import { createContext, type VNode } from "preact";
import { useEffect } from "preact/hooks";
import { t } from "../../ui/i18n";
import { Icon } from "../../ui/icon";
import { IconButton } from "../../ui/icon-button";

export interface Toast {
  text: string;
  error?: boolean;
  /** From 0 to 1, for work that is under way. */
  progress?: number;
  action?: { label: string; run(): void };
  /** Milliseconds until it goes by itself. Errors and progress stay. */
  duration?: number;
  /** The user closed it. */
  onDismiss?(): void;
}

export type Notify = (toast: Toast | undefined) => void;
export const NotifyContext = createContext<Notify>(() => {});

/** The outcome of the last command. Its live region is always there, or screen readers would miss the news. */
export function ToastArea({ toast, onDismiss }: { toast?: Toast; onDismiss(): void }): VNode {
  useEffect(() => {
    if (!toast || toast.error || toast.progress !== undefined) return;
    const timer = setTimeout(onDismiss, toast.duration ?? 4000);
    return () => clearTimeout(timer);
  }, [toast]);

  return (
    <div class={toast ? `toast ${toast.error ? "error" : ""}` : "visually-hidden"}>
      {toast?.error && <Icon name="error" />}
      <span role="status">{toast?.text}</span>
      {toast?.progress !== undefined && <progress aria-label={toast.text} value={toast.progress} />}
      {toast?.action && (
        <button class="primary small" onClick={toast.action.run}>
          {toast.action.label}
        </button>
      )}
      {toast && toast.progress === undefined && (
        <IconButton
          icon="close"
          class="small"
          label={t("uiDismiss")}
          onClick={() => {
            toast.onDismiss?.();
            onDismiss();
          }}
        />
      )}
    </div>
  );
}
