import * as v from "valibot";
import type { AdminAnswer, Overview, OwnerInfo } from "../../shared/admin";
import { Code, toErrorData, type ErrorData } from "../../shared/errors";
import { explain } from "../../engine/calls/decode";
import { readCatalog, readSizes } from "../../shared/format/catalog";
import { misuse } from "./caller-port";
import { OWN_OWNERS, PolicySchema } from "./registry";
import type { Service } from "./service";

const RequestSchema = v.variant("admin", [
  v.object({ admin: v.picklist(["overview", "dismiss", "dismiss-emptied"]) }),
  v.object({
    admin: v.literal("policy"),
    owner: v.pipe(v.string(), v.nonEmpty()),
    change: v.partial(PolicySchema),
    claim: v.optional(v.string()),
  }),
]);

/** Answers the manager. It reads heads only, so listing every owner starts no worker. */
export async function answerAdmin(service: Service, message: unknown): Promise<AdminAnswer> {
  const parsed = v.safeParse(RequestSchema, message);
  if (!parsed.success) return { error: misuse(`The request is malformed. ${explain(parsed.issues)}.`) };
  const request = parsed.output;
  try {
    let fault = await service.starting()?.then(() => undefined, toErrorData);
    if (request.admin === "dismiss") await service.problems.dismiss();
    if (request.admin === "dismiss-emptied") await service.dismissEmptied();
    if (request.admin === "policy") {
      if (fault?.result === Code.corrupt) fault = void service.resetSettings();
      if (fault) return { error: fault };
      await service.registry.setPolicy(request.owner, request.change, request.claim);
    }
    return { overview: await overview(service, fault) };
  } catch (error) {
    return { error: toErrorData(error) };
  }
}

async function overview(service: Service, fault?: ErrorData): Promise<Overview> {
  const { registry, area, problems, platform } = service;
  const records = new Map(registry.records.map((record) => [record.id, record]));
  const owners = [...new Set([...OWN_OWNERS, ...records.keys()])].map(async (id): Promise<OwnerInfo> => {
    const { claim, lastUsed } = records.get(id) ?? {};
    const info = { id, claim, lastUsed, policy: registry.policy(id) };
    try {
      return {
        ...info,
        error: fault,
        databases: await readSizes(area, (await readCatalog(area, id)).databases),
      };
    } catch (error) {
      return { ...info, error: toErrorData(error), databases: [] };
    }
  });
  return {
    owners: await Promise.all(owners),
    problems: problems.list,
    ...service.storageState,
    alwaysPrivate: !!platform.alwaysPrivate,
  };
}
