import { MiB } from "../../shared/limits";
import type { Job } from "./job";
import type { Scheduler } from "./scheduler";

export interface CallQueueEvents<J> {
  answer(job: J): Promise<void>;
  /** It has run out of calls. */
  drained(): void;
  crashed(error: unknown): void;
}

/** One connection's calls, answered one at a time and in order. */
export class CallQueue<J extends Job> {
  /** `answer` clears it as soon as the job has let go of SQLite. */
  current?: J;
  running = false;
  #jobs: J[] = [];
  #next = 0;

  constructor(
    readonly scheduler: Scheduler,
    readonly events: CallQueueEvents<J>,
  ) {}

  add(job: J): void {
    this.#jobs.push(job);
    if (!this.running) this.#run().catch(this.events.crashed);
  }

  /** Returns false if it is not waiting. */
  withdraw(job: Job): boolean {
    const at = this.#jobs.indexOf(job as J, this.#next);
    if (at >= 0) this.#jobs.splice(at, 1);
    return at >= 0;
  }

  async #run(): Promise<void> {
    const { scheduler } = this;
    this.running = true;
    while (this.#next < this.#jobs.length) {
      const job = (this.current = this.#jobs[this.#next++]);
      // Finished calls are dropped now and then, since shifting a long array each time is slow.
      if (this.#next >= 1024 || job.bytes > MiB) {
        this.#jobs.splice(0, this.#next);
        this.#next = 0;
      }
      await this.events.answer(job);
      if (scheduler.due) await scheduler.breathe();
    }
    this.#jobs = [];
    this.#next = 0;
    this.running = false;
    this.events.drained();
    scheduler.flush();
  }
}
