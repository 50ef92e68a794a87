import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Job } from "../../log/sql";
import { formatPercent } from "../../ui/format";
import { t } from "../../ui/i18n";

export type JobState<T> =
  | { is: "idle" | "stopped" }
  | { is: "running"; progress: number; stop(): void }
  | { is: "done"; result: T }
  | { is: "failed"; error: unknown };

/** Long work that shows progress and can be stopped. Firefox asks before the tab closes on it. */
export function useJob<T>(): [JobState<T>, (work: (job: Job) => Promise<T>) => void] {
  const [state, setState] = useState<JobState<T>>({ is: "idle" });

  const running = state.is === "running";
  useEffect(() => {
    if (!running) return;
    const warn = (event: Event): void => event.preventDefault();
    addEventListener("beforeunload", warn);
    return () => removeEventListener("beforeunload", warn);
  }, [running]);

  function start(work: (job: Job) => Promise<T>): void {
    const controller = new AbortController();
    const { signal } = controller;
    const onProgress = (progress: number): void =>
      setState({ is: "running", progress, stop: () => controller.abort() });
    onProgress(0);
    work({ signal, onProgress }).then(
      (result) => setState({ is: "done", result }),
      (error) => setState(signal.aborted ? { is: "stopped" } : { is: "failed", error }),
    );
  }

  return [state, start];
}

export function JobProgress({
  label,
  progress,
  stop,
}: {
  label: string;
  progress: number;
  stop(): void;
}): VNode {
  return (
    <div class="card job">
      <span class="truncate" role="status">
        {label}
      </span>
      <span class="muted">{formatPercent(progress)}</span>
      <button class="small" data-command="stop" onClick={stop}>
        {t("popupStop")}
      </button>
      <progress aria-label={label} value={progress || undefined} />
    </div>
  );
}
