import * as v from "valibot";

/** Says in a line what valibot found wrong. */
export function explain([issue]: readonly v.BaseIssue<unknown>[]): string {
  const path = v.getDotPath(issue);
  return (path ? `\`${path}\`: ${issue.message}` : issue.message).slice(0, 300);
}
