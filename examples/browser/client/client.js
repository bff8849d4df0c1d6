// Made from clients/javascript by npm run bundle. Do not edit.

// src/outbox.ts
var WINDOWS_KEPT = 1e3;

// src/browser-outbox.ts
var FORMAT = 1;
var BrowserOutbox = class {
  #name;
  constructor(pinnedId) {
    this.#name = `augshuffle-${pinnedId}`;
  }
  add(submission) {
    return this.#transaction(async (store) => {
      if (await resultOf(store.count(submission.window_start))) return false;
      const windows = await resultOf(store.getAllKeys());
      for (const old of windows.slice(0, 1 - WINDOWS_KEPT)) store.delete(old);
      store.add(submission.reports.length === 1 ? submission.reports[0] : submission);
      return true;
    });
  }
  async unsent() {
    const entries = await this.#transaction((store) => resultOf(store.getAll()));
    return entries.flatMap((entry) => {
      if ("ciphertext" in entry) return [{ window_start: entry.window_start, reports: [entry] }];
      return "reports" in entry ? [entry] : [];
    });
  }
  async settle(windowStart) {
    await this.#transaction((store) => resultOf(store.put({ window_start: windowStart })));
  }
  /** Gives what `work` gives, once its changes are on disk. */
  async #transaction(work) {
    const opening = indexedDB.open(this.#name, FORMAT);
    opening.onupgradeneeded = () => opening.result.createObjectStore("reports", { keyPath: "window_start" });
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
};
function resultOf(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

// src/bytes.ts
var utf8 = (text) => new TextEncoder().encode(text);
var toHex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
var fromHex = (hex) => Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
var toBase64 = (bytes) => btoa(String.fromCharCode(...bytes));
var uint32 = (number) => written(4, (view) => view.setUint32(0, number));
var int64 = (number) => written(8, (view) => view.setBigInt64(0, BigInt(number)));
var float64 = (number) => written(8, (view) => view.setFloat64(0, number));
async function sha256(pieces) {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", concat(pieces)));
}
function concat(pieces) {
  const whole = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  let offset = 0;
  for (const piece of pieces) {
    whole.set(piece, offset);
    offset += piece.length;
  }
  return whole;
}
function written(size, write) {
  const bytes = new Uint8Array(size);
  write(new DataView(bytes.buffer));
  return bytes;
}

// src/canonical.ts
var FLOATS = /* @__PURE__ */ new Set([
  "epsilon",
  "delta",
  "beta",
  "q_left",
  "q_right",
  "edges",
  "reserve",
  "spent",
  "order"
]);
async function idOf(what, document) {
  const fields = [...flatten(document, "")].filter(([name]) => name !== "id");
  fields.sort(([one], [other]) => one < other ? -1 : 1);
  const encoded = fields.flatMap(([name, value]) => [encode(name, false), value]);
  return toHex(await sha256([utf8(`augshuffle/1 ${what}`), ...encoded]));
}
function checkPin(id, pinnedId) {
  if (id !== pinnedId) throw new Error(`The task has id ${id}, not the pinned ${pinnedId}.`);
}
function* flatten(table, prefix) {
  const entries = Object.entries(table);
  if (entries.length === 0 || entries.some(([key]) => key.includes("."))) {
    throw new Error("The task file has an empty table, or a key with a dot in it.");
  }
  for (const [key, value] of entries) {
    if (typeof value === "object" && !Array.isArray(value) && !(value instanceof Date)) {
      yield* flatten(value, `${prefix}${key}.`);
    } else if (prefix + key === "window.start") {
      if (!(value instanceof Date) || value.getTime() % 1e3 !== 0) {
        throw new Error("The task file has a start that is not a time in whole seconds.");
      }
      yield [prefix + key, encode(BigInt(value.getTime() / 1e3), false)];
    } else {
      yield [prefix + key, encode(value, FLOATS.has(key))];
    }
  }
}
function encode(value, isFloat) {
  if (typeof value === "string") {
    const text = utf8(value);
    return concat([utf8("s"), uint32(text.length), text]);
  }
  if (typeof value === "number" || typeof value === "bigint" && isFloat) {
    return concat([utf8("f"), float64(Number(value) + 0)]);
  }
  if (typeof value === "bigint" && BigInt.asIntN(64, value) === value) {
    return concat([utf8("i"), int64(value)]);
  }
  if (Array.isArray(value)) {
    return concat([utf8("l"), uint32(value.length), ...value.map((one) => encode(one, isFloat))]);
  }
  throw new Error("The task file holds a value of a kind that no task has.");
}

// src/document.ts
import { parse } from "smol-toml";
var NEWEST_FORMAT = 2n;
function readDocument(toml) {
  const document = parse(toml.replace(/^\ufeff/, ""), { integersAsBigInt: true });
  const { format } = document;
  if (typeof format !== "bigint" || format < 1n || format > NEWEST_FORMAT) {
    throw new Error(`The task has format ${format}, and this client reads 1 to ${NEWEST_FORMAT}.`);
  }
  return document;
}

// src/task.ts
import {
  Aes128Gcm,
  CipherSuite,
  DhkemP256HkdfSha256,
  DhkemX25519HkdfSha256,
  HkdfSha256
} from "@hpke/core";

// src/metrics/labels.ts
var SPACE = /[\t-\r\x1c- \x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]/;
var UNSEEN = /[\0\xad\u200b\u200e\u200f\u2060\ufeff]/g;
var MAX_VALUE_LENGTH = 4096;
var PLAIN = /^[ -~]*$/;
var FLOAT = /^(-?)(0|[1-9][0-9]{0,29})(?:\.([0-9]{1,40}))?(?:e([-+]?[0-9]{1,2}))?$/;
function trim(text) {
  let [start, end] = [0, text.length];
  while (start < end && SPACE.test(text.charAt(start))) start++;
  while (start < end && SPACE.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}
var head = (text) => [...text.slice(0, 2 * MAX_VALUE_LENGTH)].slice(0, MAX_VALUE_LENGTH).join("");
var tidy = (label) => trim(label).normalize("NFC");
function fold(label) {
  const caseless = PLAIN.test(label) ? label.toLowerCase() : caseFold(caseFold(label.replace(UNSEEN, "").normalize("NFKC")).normalize("NFKC"));
  return caseless.split(SPACE).filter(Boolean).join(" ");
}
function caseFold(text) {
  return text.replace(/[^ı]/gu, (letter) => letter.toLowerCase().toUpperCase().toLowerCase());
}
var ItemIndex = class {
  #spelled = /* @__PURE__ */ new Map();
  #folded = /* @__PURE__ */ new Map();
  constructor(items) {
    for (const [index, item] of items.entries()) {
      const folded = fold(item);
      this.#spelled.set(tidy(item), index);
      this.#folded.set(folded, this.#folded.has(folded) ? void 0 : index);
    }
  }
  find(untrimmed) {
    const value = trim(untrimmed);
    if (head(value) !== value) return void 0;
    const folded = fold(value);
    return this.#spelled.get(tidy(value)) ?? this.#folded.get(folded) ?? this.#spelled.get(wholeDigits(folded));
  }
};
function wholeDigits(text) {
  const [, sign, whole, fraction = "", exponent = "0"] = FLOAT.exec(text) ?? [];
  if (whole === void 0) return "";
  const scaled = BigInt(sign + whole + fraction) * 10n ** BigInt(Math.max(Number(exponent), 0));
  const unit = 10n ** BigInt(fraction.length + Math.max(-Number(exponent), 0));
  return scaled % unit === 0n ? String(scaled / unit) : "";
}

// src/metrics/coercion.ts
var DECIMAL = /^[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?$/;
var TOO_LARGE = 10n ** 401n;
var HALF_CHARACTER = /\p{Surrogate}/gu;
var isNumeric = (value) => typeof value === "number" || typeof value === "bigint";
function asText(value) {
  if (typeof value === "string") return value.replace(HALF_CHARACTER, "\uFFFD");
  if (typeof value === "boolean") return String(value);
  if (typeof value === "bigint")
    return -TOO_LARGE < value && value < TOO_LARGE ? String(value) : "";
  return typeof value === "number" && Number.isFinite(value) ? digits(value) : "";
}
function asNumber(value) {
  if (typeof value === "string")
    return DECIMAL.test(trim(value)) ? Number(trim(value)) : Number.NaN;
  return isNumeric(value) ? Number(value) : Number.NaN;
}
function digits(number) {
  const [mantissa = "", exponent] = String(Math.abs(number)).split("e");
  const sign = number < 0 ? "-" : "";
  if (exponent === void 0) return sign + mantissa;
  const [figures, power] = [mantissa.replace(".", ""), Number(exponent)];
  return sign + (power > 0 ? figures.padEnd(power + 1, "0") : `0.${"0".repeat(-power - 1)}${figures}`);
}

// src/metrics/category.ts
var Category = class {
  constructor(items, other) {
    this.items = items;
    this.other = other;
    this.cells = items.length;
    this.#index = new ItemIndex(items);
  }
  items;
  other;
  type = "category";
  cells;
  #index;
  cell(value) {
    const index = this.#find(value) ?? this.#find(this.other);
    if (index === void 0) {
      throw new Error("The value is not an item of the task, which has no other item.");
    }
    return index;
  }
  #find(value) {
    const text = asText(value);
    return this.#index.find(text) ?? (isNumeric(value) ? this.#index.find(`${text}.0`) : void 0);
  }
};

// src/metrics/number.ts
var NumberKind = class {
  constructor(edges) {
    this.edges = edges;
    this.cells = 2 * (edges.length - 1) + 3;
  }
  edges;
  type = "number";
  cells;
  cell(value, draw) {
    const number = asNumber(value);
    const belowCell = this.cells - 3;
    if (Number.isNaN(number)) return belowCell + 2;
    const top = this.edges.findIndex((edge, index) => index > 0 && number <= edge);
    const [low, high] = [this.edges[top - 1], this.edges[top]];
    if (low === void 0 || high === void 0) return belowCell + 1;
    if (number < low) return belowCell;
    return 2 * (top - 1) + Number(draw < (number - low) / (high - low));
  }
};

// src/metrics/string.ts
var TAG_BYTES = 3;
var ROOT_CELLS = 65536;
var END = 256;
var ELLIPSIS = utf8("\u2026");
var StringKind = class {
  constructor(maxLength, cells, salt) {
    this.maxLength = maxLength;
    this.cells = cells;
    this.salt = salt;
  }
  maxLength;
  cells;
  salt;
  type = "string";
  async cell(value, draw) {
    const spelling = this.#spelling(value);
    const tag = (await sha256([this.salt, utf8("t"), spelling])).slice(0, TAG_BYTES);
    const step = Math.floor(draw * (spelling.length + 3));
    if (step === 0) return new DataView(tag.buffer).getUint16(0);
    const tagged = concat([tag, spelling]);
    const known = step + 1;
    return await this.#base(tagged.slice(0, known)) + (tagged[known] ?? END);
  }
  /** Tidied, and cut at a whole character to fit. */
  #spelling(value) {
    const text = head(trim(asText(value))).normalize("NFC");
    const whole = utf8(text);
    if (whole.length <= this.maxLength) return whole;
    const room = new Uint8Array(this.maxLength - ELLIPSIS.length);
    const { written: written2 } = new TextEncoder().encodeInto(text, room);
    return concat([room.slice(0, written2), ELLIPSIS]);
  }
  async #base(prefix) {
    const digest = new DataView((await sha256([this.salt, utf8("n"), prefix])).buffer);
    return ROOT_CELLS + Number(digest.getBigUint64(0) % BigInt(this.cells - ROOT_CELLS - END));
  }
};

// src/metrics/metric.ts
var Metric = class {
  kind;
  dimensions = /* @__PURE__ */ new Map();
  constructor(task) {
    const table = task.metric ?? { type: "category", items: task.items ?? [], other: task.other };
    this.kind = kindOf(table);
    for (const name of table.by ?? []) {
      this.dimensions.set(name, new Category(task.dimensions?.[name] ?? [], "(other)"));
    }
  }
  /** The cell that one report carries. Any coin comes fresh from the operating system. */
  async cell(value, by = {}, draw = randomDraw()) {
    let group = 0;
    for (const [name, dimension] of this.dimensions) {
      group = group * dimension.cells + dimension.cell(by[name]);
    }
    return group * this.kind.cells + await this.kind.cell(value, draw);
  }
};
function kindOf(table) {
  switch (table.type) {
    case "category":
      return new Category(table.items, table.other);
    case "number":
      return new NumberKind(table.edges.map(Number));
    case "string":
      return new StringKind(Number(table.max_length), Number(table.cells), fromHex(table.salt));
    default:
      throw new Error("The task has a type of metric that this client lacks. Upgrade it.");
  }
}
function randomDraw() {
  const word = new DataView(crypto.getRandomValues(new Uint8Array(8)).buffer).getBigUint64(0);
  return Number(word >> 11n) / 2 ** 53;
}

// src/task.ts
var KEMS = { x25519: DhkemX25519HkdfSha256, p256: DhkemP256HkdfSha256 };
var Task = class _Task {
  constructor(id, document) {
    this.id = id;
    const { window, privacy, encryption } = document;
    if (encryption.suite !== "x25519" && encryption.suite !== "p256") {
      throw new Error("This client seals for the suites x25519 and p256 only.");
    }
    const kem = new KEMS[encryption.suite]();
    this.#suite = new CipherSuite({ kem, kdf: new HkdfSha256(), aead: new Aes128Gcm() });
    this.#publicKey = fromHex(encryption.public_key);
    this.name = document.name;
    this.metric = new Metric(document);
    const category = this.metric.kind instanceof Category ? this.metric.kind : void 0;
    this.items = category?.items ?? [];
    this.other = category?.other;
    this.epsilon = Number(privacy.epsilon);
    this.delta = Number(privacy.delta);
    this.start = window.start.getTime() / 1e3;
    this.seconds = Number(window.seconds);
    this.graceSeconds = Number(window.grace_seconds);
    this.end = this.start + this.seconds * Number(window.count ?? Number.POSITIVE_INFINITY);
  }
  id;
  name;
  metric;
  /** A category's list. Other kinds of metric have none. */
  items;
  other;
  epsilon;
  delta;
  start;
  seconds;
  graceSeconds;
  /** When the last window ends, or Infinity. */
  end;
  #suite;
  #publicKey;
  /** Reads a task.toml, and refuses it unless its fields hash to `pinnedId`. */
  static async pinned(toml, pinnedId) {
    return _Task.fromDocument(readDocument(toml), pinnedId);
  }
  static async fromDocument(document, pinnedId) {
    checkPin(await idOf("task", document), pinnedId);
    return new _Task(pinnedId, document);
  }
  windowAt(time) {
    if (time < this.start) {
      throw new Error(`Task ${this.name} takes no reports before ${isoTime(this.start)}.`);
    }
    return time - (time - this.start) % this.seconds;
  }
  dueAt(windowStart) {
    return windowStart + this.seconds + this.graceSeconds;
  }
  /** Each call gives other bytes, which count again: to retry, send the same report. */
  async seal(value, windowStart, by = {}) {
    if (windowStart >= this.end)
      throw new Error(`Task ${this.name} ended at ${isoTime(this.end)}.`);
    const plaintext = uint32(await this.metric.cell(value, by));
    const recipientPublicKey = await this.#suite.kem.deserializePublicKey(this.#publicKey);
    const info = concat([utf8("augshuffle/1"), fromHex(this.id), int64(windowStart)]);
    const { enc, ct } = await this.#suite.seal({ recipientPublicKey, info }, plaintext);
    const ciphertext = toBase64(concat([new Uint8Array(enc), new Uint8Array(ct)]));
    return { task_id: this.id, window_start: windowStart, ciphertext };
  }
};
var isoTime = (seconds) => new Date(seconds * 1e3).toISOString();

// src/collection.ts
var Collection = class _Collection {
  constructor(id, document, tasks) {
    this.id = id;
    this.tasks = tasks;
    this.name = document.name;
    this.epsilon = Number(document.budget.epsilon);
    this.delta = Number(document.budget.delta);
  }
  id;
  tasks;
  name;
  /** With `delta`, the budget for all that one device sends. */
  epsilon;
  delta;
  static async pinned(document, pinnedId) {
    const entries = Object.entries(document.tasks);
    const members = await Promise.all(
      entries.map(async ([name, task]) => ({ name, task, id: await idOf("task", task) }))
    );
    const ids = Object.fromEntries(members.map(({ name, id }) => [name, id]));
    checkPin(await idOf("collection", { ...document, tasks: ids }), pinnedId);
    const tasks = new Map(members.map(({ name, task, id }) => [name, new Task(id, task)]));
    return new _Collection(pinnedId, document, tasks);
  }
  /** A report for every metric, so that nobody sees which of them had a value. */
  seal(values, windowStart) {
    const sealing = [...this.tasks].map(
      ([name, task]) => task.seal(values[name], windowStart, values)
    );
    return Promise.all(sealing);
  }
};
async function readPinned(toml, pinnedId) {
  const document = readDocument(toml);
  return "tasks" in document ? Collection.pinned(document, pinnedId) : Task.fromDocument(document, pinnedId);
}

// src/transport.ts
var FIRST_PAUSE_MS = 250;
var LONGEST_PAUSE_MS = 3e4;
var ATTEMPT_MS = 3e4;
var LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
var DISCREET = {
  credentials: "omit",
  referrerPolicy: "no-referrer",
  redirect: "manual"
};
var FINAL_PROBLEMS = ["already-reported", "too-late", "task-ended"];
var Server = class {
  #url;
  constructor(url) {
    const { protocol, hostname } = new URL(url);
    if (protocol !== "https:" && !(protocol === "http:" && LOOPBACK.test(hostname))) {
      throw new Error(`${url} has no TLS, and the collector's key opens any report overheard.`);
    }
    this.#url = url.replace(/\/+$/, "");
  }
  async taskFile(taskId, deadline) {
    const answer = await this.#ask(`/v1/tasks/${taskId}`, {}, deadline);
    if (answer.status === 200) return answer.text;
    throw new Error(`${this.#url} did not give task ${taskId}, but ${answer}`);
  }
  /** One request, which the server takes whole or not at all. */
  async send(reports, token, deadline) {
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
  async #ask(path, request, deadline) {
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      const answer = await attempt(this.#url + path, request, deadline);
      if (answer && !answer.isPassing) return answer;
      const wait = (answer?.retryAfterMs ?? 0) + pause * (1 + Math.random()) / 2;
      if (performance.now() + wait >= deadline) {
        const trouble = answer ?? "no answer. It is unreachable, or does not allow this origin.";
        throw new Error(`Gave up on ${this.#url} for now, after ${trouble}`);
      }
      await new Promise((resolve) => setTimeout(resolve, wait));
    }
  }
};
async function attempt(url, request, deadline) {
  const patience = Math.min(ATTEMPT_MS, Math.max(deadline - performance.now(), 100));
  const signal = AbortSignal.timeout(Math.ceil(patience));
  try {
    const response = await fetch(url, { ...DISCREET, ...request, signal });
    return new Answer(response, await response.text());
  } catch {
    return null;
  }
}
var Answer = class {
  constructor({ status, headers }, text) {
    this.text = text;
    this.status = status;
    this.fields = jsonFields(text);
    this.retryAfterMs = Math.max(0, 1e3 * Number(headers.get("Retry-After")) || 0);
  }
  text;
  status;
  fields;
  retryAfterMs;
  isProblem(name) {
    return this.fields.type === `urn:augshuffle:problem:${name}`;
  }
  get isPassing() {
    const { status } = this;
    return [408, 425, 429].includes(status) || status >= 500 || this.isProblem("too-early");
  }
  toString() {
    const { title, detail } = this.fields;
    return title ? `status ${this.status}: ${title}. ${detail}` : `status ${this.status}.`;
  }
};
function jsonFields(text) {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}

// src/client.ts
var TIMEOUT_MS = 3e4;
var BaseClient = class {
  #taskId;
  #server;
  #outbox;
  #pinned;
  constructor({ server, taskId }, openOutbox) {
    if (!/^[0-9a-f]{64}$/i.test(taskId)) {
      throw new Error("A task id is 64 hexadecimal digits: the id in task.toml.");
    }
    this.#taskId = taskId.toLowerCase();
    this.#server = new Server(server);
    this.#outbox = openOutbox(this.#taskId);
  }
  /** Fetches and checks the task or the collection, the first time. */
  async task({ timeoutMs = TIMEOUT_MS } = {}) {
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
  async submit(value, options = {}) {
    const { by = {}, token, timeoutMs = TIMEOUT_MS } = options;
    const deadline = deadlineIn(timeoutMs);
    const pinned = await this.task({ timeoutMs });
    const [schedule] = tasksOf(pinned);
    const now = Math.floor(Date.now() / 1e3);
    if (now >= schedule.end) return sayEnded(pinned.name, schedule.end);
    const present = schedule.windowAt(now);
    const reports = await seal(pinned, value, by, present);
    const isFirst = await this.#outbox.add({ window_start: present, reports });
    let outcome;
    for (const { window_start, reports: reports2 } of await this.#outbox.unsent()) {
      if (window_start > now) continue;
      if (now < schedule.dueAt(window_start)) {
        const answer = await this.#server.send(reports2, token, deadline);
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
};
function tasksOf(pinned) {
  return pinned instanceof Collection ? [...pinned.tasks.values()] : [pinned];
}
async function seal(pinned, value, by, windowStart) {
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
function isRecord(given) {
  return Object.prototype.toString.call(given) === "[object Object]";
}
function refuseUnknown(given, names, lacks) {
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown === void 0) return;
  throw new Error(`${lacks} "${unknown}". It has: ${[...new Set(names)].join(", ") || "none"}.`);
}
function sayEnded(name, end) {
  const when = Number.isFinite(end) ? ` at ${isoTime(end)}` : "";
  console.warn(`augshuffle: ${name} ended${when}, so nothing more is sent.`);
  return false;
}
function deadlineIn(timeoutMs) {
  if (!(timeoutMs > 0)) throw new RangeError("The timeout must be more than 0.");
  return performance.now() + timeoutMs;
}

// src/index.ts
var Client = class extends BaseClient {
  constructor(options) {
    if (!globalThis.isSecureContext) throw new Error("Sealing needs a page on https or localhost.");
    super(options, (id) => new BrowserOutbox(id));
  }
};
export {
  Client,
  Collection,
  Task
};
