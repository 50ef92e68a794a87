import type { ComponentChildren, VNode } from "preact";
import { MessageBar } from "../../shared/ui/message-bar";
import { Canceled } from "../refusal";
import { Observable, useObservable } from "./observable";
import { explain } from "./wording";

interface Notice {
  kind: "info" | "success" | "warning" | "error";
  content: ComponentChildren;
}

const current = new Observable<Notice | undefined>(undefined);

/** Tells how the last action went. It stays until the next action, or until it is dismissed. */
export const notify = (kind: Notice["kind"], content: ComponentChildren): void =>
  current.set({ kind, content });

export const clearNotice = (): void => current.set(undefined);

/** Runs what the user asked for, and tells them if it fails. */
export function act(action: () => Promise<unknown>): void {
  clearNotice();
  action().catch((error) => notify(error instanceof Canceled ? "info" : "error", explain(error)));
}

export function Notices(): VNode {
  const notice = useObservable(current);
  return (
    <div class="notices" aria-live="polite">
      {notice && (
        <MessageBar kind={notice.kind} onDismiss={clearNotice}>
          {notice.content}
        </MessageBar>
      )}
    </div>
  );
}
