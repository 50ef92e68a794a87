import { MiB } from "../../shared/limits";
import type { Job } from "../calls/job";
import type { Scheduler } from "../calls/scheduler";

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

  /** The ids of the oldest and the newest call that it has yet to answer. */
  get range(): [number, number] | undefined {
    const newest = this.#next < this.#jobs.length ? this.#jobs.at(-1) : this.current;
    if (!newest || newest.stopped) return undefined;
    return [(this.current ?? this.#jobs[this.#next]).call.id, newest.call.id];
  }

  /** Puts `standIn()`, if that gives a job, in its place. Returns false if it is not waiting. */
  withdraw(job: J, standIn: () => J | undefined): boolean {
    const at = this.#jobs.indexOf(job, this.#next);
    if (at < 0) return false;
    const replacement = standIn();
    if (replacement) this.#jobs[at] = replacement;
    else this.#jobs.splice(at, 1);
    return true;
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
      if (scheduler.due) await scheduler.giveWay();
    }
    this.#jobs = [];
    this.#next = 0;
    this.running = false;
    this.events.drained();
    scheduler.flush();
  }
}
