// Sealing a device's values, and submitting them.

import { Collection, readPinned } from "./collection.js";
import type { Values } from "./metrics/metric.js";
import type { Outbox } from "./outbox.js";
import { isoTime, type Report, type Task } from "./task.js";
import { type Outcome, Server } from "./transport.js";

const TIMEOUT_MS = 30_000;

export interface ClientOptions {
  /** An https URL, or http on loopback. */
  server: string;
  /** The id in task.toml or collection.toml, from a source that you trust, such as your code. */
  taskId: string;
}

export interface SubmitOptions {
  /** A label for each of the task's dimensions. */
  by?: Values;
  token?: string;
  timeoutMs?: number;
}

/**
 * Seals values for a task or a collection, and submits them. It adds no noise: the shuffler does.
 *
 * The server need not be trusted for the task file, which is checked against the id.
 */
export abstract class BaseClient {
  readonly #taskId: string;
  readonly #server: Server;
  readonly #outbox: Outbox;
  #pinned: Task | Collection | undefined;

  protected constructor({ server, taskId }: ClientOptions, openOutbox: (id: string) => Outbox) {
    if (!/^[0-9a-f]{64}$/i.test(taskId)) {
      throw new Error("A task id is 64 hexadecimal digits: the id in task.toml.");
    }
    this.#taskId = taskId.toLowerCase();
    this.#server = new Server(server);
    this.#outbox = openOutbox(this.#taskId);
  }

  /** Fetches and checks the task or the collection, the first time. */
  async task({ timeoutMs = TIMEOUT_MS } = {}): Promise<Task | Collection> {
    if (!this.#pinned) {
      const file = await this.#server.taskFile(this.#taskId, deadlineIn(timeoutMs));
      this.#pinned = await readPinned(file, this.#taskId);
    }
    return this.#pinned;
  }

  /**
   * Reports `value` for the present window, unless the window has had a report.
   *
   * For a collection, `value` is an object with the metrics' values and the dimensions' labels.
   * True if this is the window's report. False if an earlier one is, or if the task has ended.
   * It retries for about `timeoutMs`, then rejects. A report that got no final answer is kept,
   * and the next call sends those same bytes.
   */
  async submit(value: unknown, options: SubmitOptions = {}): Promise<boolean> {
    const { by = {}, token, timeoutMs = TIMEOUT_MS } = options;
    const deadline = deadlineIn(timeoutMs);
    const pinned = await this.task({ timeoutMs });
    const [schedule] = tasksOf(pinned) as [Task];
    const now = Math.floor(Date.now() / 1000);
    if (now >= schedule.end) return sayEnded(pinned.name, schedule.end);

    const present = schedule.windowAt(now);
    const reports = await seal(pinned, value, by, present);
    const isFirst = await this.#outbox.add({ window_start: present, reports });
    let outcome: Outcome | undefined;
    for (const { window_start, reports } of await this.#outbox.unsent()) {
      if (window_start > now) continue; // it is from before the clock was set back
      if (now < schedule.dueAt(window_start)) {
        const answer = await this.#server.send(reports, token, deadline);
        if (window_start === present) outcome = answer;
      }
      await this.#outbox.settle(window_start);
    }
    if (outcome === "too-late") {
      throw new Error("The server has closed the present window. Check this device's clock.");
    }
    if (outcome === "task-ended") return sayEnded(pinned.name, schedule.end);
    return isFirst && outcome !== "already-reported";
  }
}

function tasksOf(pinned: Task | Collection): Task[] {
  return pinned instanceof Collection ? [...pinned.tasks.values()] : [pinned];
}

async function seal(
  pinned: Task | Collection,
  value: unknown,
  by: Values,
  windowStart: number,
): Promise<Report[]> {
  if (!isRecord(by)) throw new TypeError("`by` must be a plain object of labels by name.");
  const dimensions = tasksOf(pinned).flatMap((task) => [...task.metric.dimensions.keys()]);
  refuseUnknown(by, dimensions, `${pinned.name} has no dimension`);
  if (!(pinned instanceof Collection)) return [await pinned.seal(value, windowStart, by)];
  if (!isRecord(value)) {
    throw new TypeError(`${pinned.name} is a collection, so give an object of values by name.`);
  }
  const names = [...pinned.tasks.keys(), ...dimensions];
  refuseUnknown(value, names, `${pinned.name} has no metric or dimension`);
  return pinned.seal({ ...value, ...by }, windowStart);
}

/** Not a Map or a Promise, for example: it has no keys, so all its values would seem missing. */
function isRecord(given: unknown): given is Values {
  return Object.prototype.toString.call(given) === "[object Object]";
}

/** A wrong name is the programmer's error. It does not depend on anyone's value. */
function refuseUnknown(given: object, names: string[], lacks: string): void {
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown === undefined) return;
  throw new Error(`${lacks} "${unknown}". It has: ${[...new Set(names)].join(", ") || "none"}.`);
}

function sayEnded(name: string, end: number): false {
  const when = Number.isFinite(end) ? ` at ${isoTime(end)}` : "";
  console.warn(`augshuffle: ${name} ended${when}, so nothing more is sent.`);
  return false;
}

function deadlineIn(timeoutMs: number): number {
  if (!(timeoutMs > 0)) throw new RangeError("The timeout must be more than 0.");
  return performance.now() + timeoutMs;
}
