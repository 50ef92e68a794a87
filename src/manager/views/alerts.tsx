import type { VNode } from "preact";
import type { Overview } from "../../shared/admin";
import { formatDateTime } from "../../shared/ui/format";
import { plural, t } from "../../shared/ui/i18n";
import { MessageBar } from "../../shared/ui/message-bar";
import { dismissProblems } from "../admin";
import { databaseLink } from "../route";
import { act } from "../shell/notices";
import { fullDatabaseLabel } from "../shell/wording";
import { OwnerName } from "./owner-name";
import { LogButton } from "./policy";

/** What waits for the user, on every view: requests for the download log, and writes that failed. */
export function Alerts({ overview: { owners, problems } }: { overview: Overview }): VNode {
  return (
    <>
      {owners
        .filter(({ policy }) => policy.log === "requested")
        .map((owner) => (
          <div class="request" key={owner.id}>
            <MessageBar
              kind="warning"
              actions={
                <>
                  <LogButton owner={owner} log="granted" label={t("managerGrant")} />
                  <LogButton owner={owner} log="denied" label={t("managerDeny")} />
                </>
              }
            >
              <strong>{t("managerRequestTitle")}</strong>
              <div>
                <OwnerName id={owner.id} claim={owner.claim} />
              </div>
              <div>{t("managerRequestBody")}</div>
            </MessageBar>
          </div>
        ))}
      {problems.length > 0 && (
        <div class="problems">
          <MessageBar kind="error" onDismiss={() => act(dismissProblems)}>
            <strong>{plural("managerProblems", problems.length)}</strong>
            <ul>
              {problems.map(({ owner, database: name, error, time }) => (
                <li>
                  <a href={databaseLink({ owner, name })}>{fullDatabaseLabel({ owner, name })}</a>
                  {` · ${formatDateTime(time)} · ${error.message}`}
                </li>
              ))}
            </ul>
            {t("managerProblemsAdvice")}
          </MessageBar>
        </div>
      )}
    </>
  );
}
