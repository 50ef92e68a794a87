import type { VNode } from "preact";
import { useId, useMemo, useRef, useState } from "preact/hooks";
import { Dialog } from "../../../ui/dialog";
import { t } from "../../../ui/i18n";
import { Icon } from "../../../ui/icon";
import { isLog, type DatabaseRef } from "../../data/connections";
import { addToHistory, clearHistory, readHistory } from "../../data/history";
import { ask } from "../../shell/dialogs";
import { clearNotice } from "../../shell/notices";
import { ResultView, summarize } from "./console-result";
import { Highlighted } from "./highlighted";
import { SqlEditor } from "./sql-editor";
import type { TabProps } from "./tab-props";
import type { ConsoleState } from "./use-console";

function pickFromHistory(database: DatabaseRef): Promise<string | undefined> {
  const entries = readHistory(database);
  return ask<string>((answer) => (
    <Dialog title={t("managerHistory")} class="history" onClose={() => answer()}>
      {entries.length ? (
        <ul>
          {entries.map((sql) => (
            <li>
              <button type="button" class="ghost" onClick={() => answer(sql)}>
                <code>
                  <Highlighted sql={sql.slice(0, 400)} />
                </code>
              </button>
            </li>
          ))}
        </ul>
      ) : (
        <p class="muted">{t("managerNoHistory")}</p>
      )}
      <div class="dialog-buttons">
        <button type="button" disabled={!entries.length} onClick={() => answer(void clearHistory(database))}>
          {t("managerClearHistory")}
        </button>
        <button type="button" onClick={() => answer()}>
          {t("uiClose")}
        </button>
      </div>
    </Dialog>
  ));
}

export function Console({
  database,
  writable,
  state,
  hidden,
}: TabProps & { state: ConsoleState; hidden: boolean }): VNode {
  const { results, statements, running, start, cancel } = state;
  const [sql, setSql] = useState("");
  const input = useRef<HTMLTextAreaElement>(null);
  const hintId = useId();

  const submit = (mode: "run" | "plan"): void => {
    const { value, selectionStart: from, selectionEnd: to } = input.current!;
    const chosen = from < to ? value.slice(from, to) : value;
    if (running || !chosen.trim()) return;
    clearNotice();
    addToHistory(database, chosen.trim());
    // Blank lines in place of what is not selected keep an error's line number true.
    start((from < to ? value.slice(0, from).replace(/[^\n]/g, "") : "") + chosen, mode);
  };
  const recall = async (): Promise<void> => {
    const picked = await pickFromHistory(database);
    if (!picked) return;
    setSql(picked);
    input.current!.focus();
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === "Escape" && running) cancel();
    else if (event.key === "Enter" && (event.ctrlKey || event.metaKey))
      submit(event.shiftKey ? "plan" : "run");
    else return;
    event.preventDefault();
  };

  const canAllow = !writable && !isLog(database);
  // Typing must not draw thousands of cells again.
  const list = useMemo(
    () => (
      <ol class="results">
        {results.map((result) => (
          <ResultView key={result.number} result={result} canAllow={canAllow} />
        ))}
      </ol>
    ),
    [results, canAllow],
  );
  const last = results.at(-1);
  const finished =
    last && !running && t("managerRunSummary", { number: last.number, statements, outcome: summarize(last) });

  return (
    <section class="console stack" hidden={hidden} aria-label={t("managerTabConsole")}>
      <SqlEditor sql={sql} input={input} describedBy={hintId} onInput={setSql} onKeyDown={onKeyDown} />
      <div class="toolbar">
        <button
          type="button"
          class={running ? "" : "primary"}
          onClick={() => (running ? cancel() : submit("run"))}
        >
          <Icon name={running ? "stop" : "play"} />
          {t(running ? "uiCancel" : "managerRun")}
        </button>
        <button type="button" aria-disabled={running} onClick={() => submit("plan")}>
          {t("managerPlan")}
        </button>
        <button type="button" onClick={() => void recall()}>
          <Icon name="history" />
          {t("managerHistory")}
        </button>
        <span class="spacer">
          {running && <progress aria-label={t("managerRunning")} />}
          <span role="status" class={statements > 1 ? "muted" : "visually-hidden"}>
            {finished}
          </span>
        </span>
        <span class="muted" id={hintId}>
          {!writable && <span class="badge">{t("managerReadOnly")}</span>} {t("managerConsoleHint")}
        </span>
      </div>
      {list}
    </section>
  );
}
