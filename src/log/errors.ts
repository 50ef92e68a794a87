import type messages from "../_locales/en/log.json";

export type MessageKey = keyof typeof messages;

/** Something to tell the user: `i18n.getMessage(key, substitutions)`. */
export interface Message {
  key: MessageKey;
  substitutions: string[];
}

export function message(key: MessageKey, ...substitutions: (string | number)[]): Message {
  return { key, substitutions: substitutions.map((value) => String(value).slice(0, 200)) };
}

export class LogError extends Error implements Message {
  override readonly name = "LogError";
  readonly substitutions: string[];

  constructor(
    readonly key: MessageKey,
    ...substitutions: (string | number)[]
  ) {
    super([key, ...substitutions].join(": "));
    this.substitutions = message(key, ...substitutions).substitutions;
  }
}
