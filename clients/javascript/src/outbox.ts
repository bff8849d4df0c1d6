import type { Report } from "./task.js";

/** Counted and not timed, so that a wrong clock cannot make a device forget. */
export const WINDOWS_KEPT = 1000;

/** All that a device sends for one window: a report for each metric. */
export interface Submission {
  window_start: number;
  reports: Report[];
}

/**
 * What a device remembers across restarts, for one task or collection.
 *
 * It never holds a value, and holds a ciphertext only until the server has answered for it.
 */
export interface Outbox {
  /** False if the window has had a submission. Of racing callers, one is told true. */
  add(submission: Submission): Promise<boolean>;
  /** The oldest first. */
  unsent(): Promise<Submission[]>;
  /** Forgets the ciphertexts, and remembers that the window has had its submission. */
  settle(windowStart: number): Promise<void>;
}
