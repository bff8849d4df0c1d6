// A browser's outbox. It is IndexedDB, whose transactions hold between tabs.

import { type Outbox, type Submission, WINDOWS_KEPT } from "./outbox.js";
import type { Report } from "./task.js";

const FORMAT = 1;

/** A lone report is stored as itself, and a settled window as its start alone. */
type Entry = Submission | Report | { window_start: number };

export class BrowserOutbox implements Outbox {
  readonly #name: string;

  constructor(pinnedId: string) {
    this.#name = `augshuffle-${pinnedId}`;
  }

  add(submission: Submission): Promise<boolean> {
    return this.#transaction(async (store) => {
      if (await resultOf(store.count(submission.window_start))) return false;
      const windows = await resultOf(store.getAllKeys());
      for (const old of windows.slice(0, 1 - WINDOWS_KEPT)) store.delete(old);
      store.add(submission.reports.length === 1 ? submission.reports[0] : submission);
      return true;
    });
  }

  async unsent(): Promise<Submission[]> {
    const entries: Entry[] = await this.#transaction((store) => resultOf(store.getAll()));
    return entries.flatMap((entry) => {
      if ("ciphertext" in entry) return [{ window_start: entry.window_start, reports: [entry] }];
      return "reports" in entry ? [entry] : [];
    });
  }

  async settle(windowStart: number): Promise<void> {
    await this.#transaction((store) => resultOf(store.put({ window_start: windowStart })));
  }

  /** Gives what `work` gives, once its changes are on disk. */
  async #transaction<T>(work: (store: IDBObjectStore) => Promise<T>): Promise<T> {
    const opening = indexedDB.open(this.#name, FORMAT);
    opening.onupgradeneeded = () =>
      opening.result.createObjectStore("reports", { keyPath: "window_start" });
    const db = await resultOf(opening);
    try {
      const transaction = db.transaction("reports", "readwrite", { durability: "strict" });
      const committed = new Promise((resolve, reject) => {
        transaction.oncomplete = resolve;
        transaction.onabort = () => reject(transaction.error);
      });
      const [result] = await Promise.all([work(transaction.objectStore("reports")), committed]);
      return result;
    } finally {
      db.close();
    }
  }
}

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}
