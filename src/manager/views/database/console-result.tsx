import type { VNode } from "preact";
import { Code, type ErrorData } from "../../../shared/errors";
import { formatDuration } from "../../../shared/ui/format";
import { plural, t } from "../../../shared/ui/i18n";
import { MessageBar } from "../../../shared/ui/message-bar";
import { Canceled } from "../../refusal";
import { explain, printable } from "../../shell/wording";
import type { Outcome, PlanStep } from "../../sql/console";
import { CellView } from "./cell";
import { Highlighted } from "./highlighted";
import type { Result } from "./use-console";

const SHOWN_SQL = 300;

function Plan({ steps }: { steps: PlanStep[] }): VNode {
  return (
    <ul class="plan">
      {steps.map(({ detail, steps }) => (
        <li>
          {detail}
          {steps.length > 0 && <Plan steps={steps} />}
        </li>
      ))}
    </ul>
  );
}

function Rows({ outcome: { columns, rows }, number }: { outcome: Outcome; number: number }): VNode {
  return (
    <div class="grid" role="region" aria-label={t("managerResultNumber", { number })} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {columns.map((name) => (
              <th scope="col">{printable(name).trim() || `"${name}"`}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells) => (
            <tr>
              {cells.map((cell) => (
                <CellView cell={cell} />
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function summarize({ outcome, plan, error }: Result): string {
  if (error) return t(error instanceof Canceled ? "managerStatementCanceled" : "managerStatementFailed");
  if (plan) return t(plan.length ? "managerPlan" : "managerNoPlan");
  const { columns, rows, capped, changes } = outcome!;
  if (columns.length) return plural(capped ? "managerRowsCapped" : "managerRowsReturned", rows.length);
  return changes ? plural("managerRowsChanged", changes) : t("managerStatementDone");
}

/** `canAllow`: the user could allow changes, and has not. */
export function ResultView({ result, canAllow }: { result: Result; canAllow: boolean }): VNode {
  const { number, statement, outcome, plan, error, ms } = result;
  return (
    <li class="result">
      <div class="result-header">
        <code class="truncate">
          <Highlighted sql={statement.sql.slice(0, SHOWN_SQL)} />
        </code>
        <span class="muted">
          {ms === undefined ? summarize(result) : `${summarize(result)} · ${formatDuration(ms)}`}
        </span>
      </div>
      {!!error && !(error instanceof Canceled) && (
        <MessageBar kind="error">
          {t("managerStatementError", { line: statement.line, cause: explain(error) })}
          {canAllow && (error as ErrorData).result === Code.readOnly && <div>{t("managerReadOnlyHint")}</div>}
        </MessageBar>
      )}
      {!!plan?.length && <Plan steps={plan} />}
      {!!outcome?.columns.length && <Rows outcome={outcome} number={number} />}
    </li>
  );
}
