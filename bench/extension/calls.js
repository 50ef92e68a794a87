/** Turns a channel whose answers come in order into a function that returns promises. */
export function calls(send) {
  const pending = new Map();
  let sent = 0;
  let answered = 0;
  return {
    call: (message) =>
      new Promise((resolve, reject) => {
        pending.set(sent++, { resolve, reject });
        send(message);
      }),
    answer({ value, error }) {
      const { resolve, reject } = pending.get(answered);
      pending.delete(answered++);
      if (error) reject(new Error(error));
      else resolve(value);
    },
  };
}
