import { useEffect, useState } from "preact/hooks";

export interface Loaded<T> {
  /** The last result. It stays while the next one loads. */
  value?: T;
  error?: unknown;
  loading: boolean;
}

/** Runs `load` whenever `inputs` change, and cancels the run before. */
export function useLoad<T>(load: (signal: AbortSignal) => Promise<T>, inputs: unknown[]): Loaded<T> {
  const [state, setState] = useState<{ value?: T; error?: unknown; inputs?: unknown[] }>({});
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    load(signal).then(
      (value) => signal.aborted || setState({ value, inputs }),
      (error) => signal.aborted || setState({ error, inputs }),
    );
    return () => controller.abort();
  }, inputs);
  const loading = !state.inputs?.every((input, index) => Object.is(input, inputs[index]));
  return { value: state.value, error: loading ? undefined : state.error, loading };
}
