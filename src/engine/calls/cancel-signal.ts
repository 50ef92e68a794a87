/**
 * A worker inside `sqlite3_step` reads no messages, and extensions have no shared memory. A blob: URL carries one
 * bit all the same: the background page revokes it, and the worker sees that with a synchronous request.
 * So a cancel stops one statement, and costs no other connection its transaction.
 */
export interface Beacons {
  light(): string;
  isLit(beacon: string): boolean;
  putOut(beacon: string): void;
}

export const blobBeacons: Beacons = {
  light: () => URL.createObjectURL(new Blob(["."], { type: "text/plain" })),
  putOut: (beacon) => URL.revokeObjectURL(beacon),
  isLit(beacon) {
    try {
      const request = new XMLHttpRequest();
      request.open("GET", beacon, false);
      request.send();
      return true;
    } catch {
      return false;
    }
  },
};
