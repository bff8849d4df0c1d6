// Talking to an ingest server, with retries. A deadline is a reading of `performance.now()`.

import type { Report } from "./task.js";

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 30_000;
const ATTEMPT_MS = 30_000;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
// A report goes where it was told to, with no cookie and no word of the page's path.
const DISCREET: RequestInit = {
  credentials: "omit",
  referrerPolicy: "no-referrer",
  redirect: "manual",
};
const FINAL_PROBLEMS = ["already-reported", "too-late", "task-ended"] as const;

/** The answers after which a report is never sent again. */
export type Outcome = "accepted" | (typeof FINAL_PROBLEMS)[number];

export class Server {
  readonly #url: string;

  constructor(url: string) {
    const { protocol, hostname } = new URL(url);
    if (protocol !== "https:" && !(protocol === "http:" && LOOPBACK.test(hostname))) {
      throw new Error(`${url} has no TLS, and the collector's key opens any report overheard.`);
    }
    this.#url = url.replace(/\/+$/, "");
  }

  async taskFile(taskId: string, deadline: number): Promise<string> {
    const answer = await this.#ask(`/v1/tasks/${taskId}`, {}, deadline);
    if (answer.status === 200) return answer.text;
    throw new Error(`${this.#url} did not give task ${taskId}, but ${answer}`);
  }

  /** One request, which the server takes whole or not at all. */
  async send(reports: Report[], token: string | undefined, deadline: number): Promise<Outcome> {
    const headers = new Headers({ "Content-Type": "application/json" });
    if (token) headers.set("Authorization", `Bearer ${token}`);
    const body = JSON.stringify(reports.length === 1 ? reports[0] : reports);
    const answer = await this.#ask("/v1/reports", { method: "POST", headers, body }, deadline);
    if (answer.status === 200 && answer.fields.accepted === reports.length) return "accepted";
    const problem = FINAL_PROBLEMS.find((name) => answer.isProblem(name));
    if (problem) return problem;
    throw new Error(`${this.#url} did not acknowledge the report, but gave ${answer}`);
  }

  /** The first answer that waiting would not change. */
  async #ask(path: string, request: RequestInit, deadline: number): Promise<Answer> {
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      const answer = await attempt(this.#url + path, request, deadline);
      if (answer && !answer.isPassing) return answer;
      // The jitter keeps devices that failed together from returning together.
      const wait = (answer?.retryAfterMs ?? 0) + (pause * (1 + Math.random())) / 2;
      if (performance.now() + wait >= deadline) {
        const trouble = answer ?? "no answer. It is unreachable, or does not allow this origin.";
        throw new Error(`Gave up on ${this.#url} for now, after ${trouble}`);
      }
      await new Promise((resolve) => setTimeout(resolve, wait));
    }
  }
}

/** Null if no whole answer came. A browser does not tell a page why. */
async function attempt(
  url: string,
  request: RequestInit,
  deadline: number,
): Promise<Answer | null> {
  const patience = Math.min(ATTEMPT_MS, Math.max(deadline - performance.now(), 100));
  const signal = AbortSignal.timeout(Math.ceil(patience));
  try {
    const response = await fetch(url, { ...DISCREET, ...request, signal });
    return new Answer(response, await response.text());
  } catch {
    return null;
  }
}

class Answer {
  readonly status: number;
  readonly fields: Record<string, unknown>;
  readonly retryAfterMs: number;

  constructor(
    { status, headers }: Response,
    readonly text: string,
  ) {
    this.status = status;
    this.fields = jsonFields(text);
    this.retryAfterMs = Math.max(0, 1000 * Number(headers.get("Retry-After")) || 0);
  }

  isProblem(name: string): boolean {
    return this.fields.type === `urn:augshuffle:problem:${name}`;
  }

  get isPassing(): boolean {
    const { status } = this;
    return [408, 425, 429].includes(status) || status >= 500 || this.isProblem("too-early");
  }

  toString(): string {
    const { title, detail } = this.fields;
    return title ? `status ${this.status}: ${title}. ${detail}` : `status ${this.status}.`;
  }
}

function jsonFields(text: string): Record<string, unknown> {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}
