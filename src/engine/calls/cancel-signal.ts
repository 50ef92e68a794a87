/**
 * A worker inside `sqlite3_step` reads no messages, and extensions have no shared memory. A blob: URL carries one
 * bit all the same: the background page revokes it, and the worker sees that with a synchronous request.
 * So a cancel stops one statement, and costs no other connection its transaction.
 */
export interface CancelSignals {
  create(): string;
  isLive(cancelSignal: string): boolean;
  revoke(cancelSignal: string): void;
}

export const blobCancelSignals: CancelSignals = {
  create: () => URL.createObjectURL(new Blob(["."], { type: "text/plain" })),
  revoke: (cancelSignal) => URL.revokeObjectURL(cancelSignal),
  isLive(cancelSignal) {
    try {
      const request = new XMLHttpRequest();
      request.open("GET", cancelSignal, false);
      request.send();
      return true;
    } catch {
      return false;
    }
  },
};
