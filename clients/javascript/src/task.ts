// A task whose id has been worked out, and sealing a value for it.

import {
  Aes128Gcm,
  CipherSuite,
  DhkemP256HkdfSha256,
  DhkemX25519HkdfSha256,
  HkdfSha256,
} from "@hpke/core";

import { type Bytes, concat, fromHex, int64, toBase64, uint32, utf8 } from "./bytes.js";
import { checkPin, idOf } from "./canonical.js";
import { readDocument, type TaskDocument } from "./document.js";
import { Category } from "./metrics/category.js";
import { Metric, type Values } from "./metrics/metric.js";

const KEMS = { x25519: DhkemX25519HkdfSha256, p256: DhkemP256HkdfSha256 };

/** One sealed value, as the server takes it. */
export interface Report {
  task_id: string;
  window_start: number;
  ciphertext: string;
}

/** Times are Unix seconds. */
export class Task {
  readonly name: string;
  readonly metric: Metric;
  /** A category's list. Other kinds of metric have none. */
  readonly items: readonly string[];
  readonly other: string | undefined;
  readonly epsilon: number;
  readonly delta: number;
  readonly start: number;
  readonly seconds: number;
  readonly graceSeconds: number;
  /** When the last window ends, or Infinity. */
  readonly end: number;
  readonly #suite: CipherSuite;
  readonly #publicKey: Bytes;

  /** Reads a task.toml, and refuses it unless its fields hash to `pinnedId`. */
  static async pinned(toml: string, pinnedId: string): Promise<Task> {
    return Task.fromDocument(readDocument(toml) as TaskDocument, pinnedId);
  }

  static async fromDocument(document: TaskDocument, pinnedId: string): Promise<Task> {
    checkPin(await idOf("task", document), pinnedId);
    return new Task(pinnedId, document);
  }

  constructor(
    readonly id: string,
    document: TaskDocument,
  ) {
    const { window, privacy, encryption } = document;
    if (encryption.suite !== "x25519" && encryption.suite !== "p256") {
      throw new Error("This client seals for the suites x25519 and p256 only.");
    }
    const kem = new KEMS[encryption.suite]();
    this.#suite = new CipherSuite({ kem, kdf: new HkdfSha256(), aead: new Aes128Gcm() });
    this.#publicKey = fromHex(encryption.public_key);
    this.name = document.name;
    this.metric = new Metric(document);
    const category = this.metric.kind instanceof Category ? this.metric.kind : undefined;
    this.items = category?.items ?? [];
    this.other = category?.other;
    this.epsilon = Number(privacy.epsilon);
    this.delta = Number(privacy.delta);
    this.start = window.start.getTime() / 1000;
    this.seconds = Number(window.seconds);
    this.graceSeconds = Number(window.grace_seconds);
    this.end = this.start + this.seconds * Number(window.count ?? Number.POSITIVE_INFINITY);
  }

  windowAt(time: number): number {
    if (time < this.start) {
      throw new Error(`Task ${this.name} takes no reports before ${isoTime(this.start)}.`);
    }
    return time - ((time - this.start) % this.seconds);
  }

  dueAt(windowStart: number): number {
    return windowStart + this.seconds + this.graceSeconds;
  }

  /** Each call gives other bytes, which count again: to retry, send the same report. */
  async seal(value: unknown, windowStart: number, by: Values = {}): Promise<Report> {
    if (windowStart >= this.end)
      throw new Error(`Task ${this.name} ended at ${isoTime(this.end)}.`);
    const plaintext = uint32(await this.metric.cell(value, by));
    const recipientPublicKey = await this.#suite.kem.deserializePublicKey(this.#publicKey);
    const info = concat([utf8("augshuffle/1"), fromHex(this.id), int64(windowStart)]);
    const { enc, ct } = await this.#suite.seal({ recipientPublicKey, info }, plaintext);
    const ciphertext = toBase64(concat([new Uint8Array(enc), new Uint8Array(ct)]));
    return { task_id: this.id, window_start: windowStart, ciphertext };
  }
}

export const isoTime = (seconds: number): string => new Date(seconds * 1000).toISOString();
