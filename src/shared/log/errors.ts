import type messages from "../../_locales/en/log.json";

export type MessageKey = keyof typeof messages;

/** Something to tell the user: `i18n.getMessage(key, substitutions)`. */
export interface Message {
  key: MessageKey;
  substitutions: string[];
}

export class LogError extends Error implements Message {
  override readonly name = "LogError";
  readonly substitutions: string[];

  constructor(
    readonly key: MessageKey,
    ...substitutions: (string | number)[]
  ) {
    super([key, ...substitutions].join(": "));
    this.substitutions = substitutions.map((value) => String(value).slice(0, 200));
  }
}
