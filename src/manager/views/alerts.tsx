import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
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

/** A request can appear under the pointer at any moment. A click meant for something else must not grant it. */
const GRANT_DELAY_MS = 750;

/** What waits for the user, on every view: requests for the download log, and writes that failed. */
export function Alerts({ overview: { owners, problems } }: { overview: Overview }): VNode {
  const requests = owners.filter(({ policy }) => policy.log === "requested");
  const shown = JSON.stringify(requests.map(({ id }) => id));
  const [settled, setSettled] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setSettled(shown), GRANT_DELAY_MS);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <>
      {requests.map((owner) => (
        <div class="request" key={owner.id}>
          <MessageBar
            kind="warning"
            actions={
              <>
                <LogButton
                  owner={owner}
                  log="granted"
                  label={t("managerGrant")}
                  disabled={settled !== shown}
                />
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
                  {` · ${formatDateTime(time)}`}
                  <div>{error.message}</div>
                </li>
              ))}
            </ul>
          </MessageBar>
        </div>
      )}
    </>
  );
}
