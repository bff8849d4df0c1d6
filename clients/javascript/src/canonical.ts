// The id that a file's fields hash to. docs/formats.md has the rule.

import { type Bytes, concat, float64, int64, sha256, toHex, uint32, utf8 } from "./bytes.js";

/** Floats, even where an editor has saved one without its point. */
const FLOATS = new Set([
  "epsilon",
  "delta",
  "beta",
  "q_left",
  "q_right",
  "edges",
  "reserve",
  "spent",
  "order",
]);

/** The id that a file states counts for nothing, so it is left out. */
export async function idOf(what: "task" | "collection", document: object): Promise<string> {
  const fields = [...flatten(document, "")].filter(([name]) => name !== "id");
  fields.sort(([one], [other]) => (one < other ? -1 : 1));
  const encoded = fields.flatMap(([name, value]) => [encode(name, false), value]);
  return toHex(await sha256([utf8(`augshuffle/1 ${what}`), ...encoded]));
}

export function checkPin(id: string, pinnedId: string): void {
  if (id !== pinnedId) throw new Error(`The task has id ${id}, not the pinned ${pinnedId}.`);
}

function* flatten(table: object, prefix: string): Generator<[string, Bytes]> {
  const entries = Object.entries(table);
  // A server could use either to change what a client reads, and leave the id as it is.
  if (entries.length === 0 || entries.some(([key]) => key.includes("."))) {
    throw new Error("The task file has an empty table, or a key with a dot in it.");
  }
  for (const [key, value] of entries) {
    if (typeof value === "object" && !Array.isArray(value) && !(value instanceof Date)) {
      yield* flatten(value, `${prefix}${key}.`);
    } else if (prefix + key === "window.start") {
      if (!(value instanceof Date) || value.getTime() % 1000 !== 0) {
        throw new Error("The task file has a start that is not a time in whole seconds.");
      }
      yield [prefix + key, encode(BigInt(value.getTime() / 1000), false)];
    } else {
      yield [prefix + key, encode(value, FLOATS.has(key))];
    }
  }
}

function encode(value: unknown, isFloat: boolean): Bytes {
  if (typeof value === "string") {
    const text = utf8(value);
    return concat([utf8("s"), uint32(text.length), text]);
  }
  if (typeof value === "number" || (typeof value === "bigint" && isFloat)) {
    return concat([utf8("f"), float64(Number(value) + 0)]); // −0 becomes 0
  }
  if (typeof value === "bigint" && BigInt.asIntN(64, value) === value) {
    return concat([utf8("i"), int64(value)]);
  }
  if (Array.isArray(value)) {
    return concat([utf8("l"), uint32(value.length), ...value.map((one) => encode(one, isFloat))]);
  }
  throw new Error("The task file holds a value of a kind that no task has.");
}
