import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { t } from "./i18n";

interface DialogProps {
  title: string;
  /** Escape was pressed. The dialog stays until it is no longer rendered. */
  onClose(): void;
  class?: string;
  children?: ComponentChildren;
}

/** A modal dialog, open for as long as it is rendered. The focus then returns to where it was. */
export function Dialog({ title, onClose, children, ...rest }: DialogProps): VNode {
  const ref = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = ref.current!;
    dialog.showModal();
    return () => dialog.close();
  }, []);
  const cancel = (event: Event): void => {
    // A dismissed file picker inside the dialog sends a `cancel` event too.
    if (event.target !== ref.current) return;
    event.preventDefault();
    onClose();
  };
  return (
    <dialog ref={ref} aria-labelledby={titleId} onCancel={cancel} {...rest}>
      <h2 id={titleId}>{title}</h2>
      {children}
    </dialog>
  );
}

interface ConfirmProps {
  title: string;
  confirmLabel: string;
  /** Colours the button as destructive, and puts the focus on Cancel. */
  danger?: boolean;
  onConfirm(): void;
  onCancel(): void;
  children?: ComponentChildren;
}

export function ConfirmDialog(props: ConfirmProps): VNode {
  const { title, confirmLabel, danger, onConfirm, onCancel, children } = props;
  return (
    <Dialog title={title} onClose={onCancel}>
      {children}
      <div class="dialog-buttons">
        <button type="button" autofocus={danger} onClick={onCancel}>
          {t("uiCancel")}
        </button>
        <button type="button" class={danger ? "danger" : "primary"} autofocus={!danger} onClick={onConfirm}>
          {confirmLabel}
        </button>
      </div>
    </Dialog>
  );
}
