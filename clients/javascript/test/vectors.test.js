// The vectors that every client passes.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { mock, test } from "node:test";

import { readPinned } from "../dist/collection.js";
import { Client } from "../dist/node.js";

const vectors = JSON.parse(readFileSync(new URL("../../vectors.json", import.meta.url), "utf8"));
const decoded = (value) => (value?.float === undefined ? value : Number(value.float));

for (const { about, toml, id, cells } of vectors.tasks) {
  test(`cells: ${about}`, async () => {
    const { metric } = await readPinned(toml, id);
    for (const { value, by, draw, cell } of cells) {
      assert.equal(await metric.cell(decoded(value), by, draw), cell, JSON.stringify(value));
    }
  });

  test(`no value throws: ${about}`, async () => {
    const { metric } = await readPinned(toml, id);
    const long = [" ".repeat(2 ** 20), `${"1".repeat(2 ** 20)}x`, 10n ** 400n];
    long.push("\u0301\u0316".repeat(2 ** 20));
    for (const value of [undefined, Symbol(), Object.create(null), () => 1, ...long]) {
      assert.ok(Number.isInteger(await metric.cell(value)));
    }
  });
}

for (const { about, toml, id } of vectors.accepted) {
  test(`accepted: ${about}`, async () => assert.equal((await readPinned(toml, id)).id, id));
}

for (const { about, toml, id } of vectors.refused) {
  test(`refused: ${about}`, () => assert.rejects(readPinned(toml, id), /^Error: The task /));
}

test("the coin makes sums unbiased", async () => {
  // Hoeffding's bound puts a false failure below 1e-13.
  const { toml, id } = vectors.tasks[1];
  const { metric } = await readPinned(toml, id);
  const roundedDown = await metric.cell(1, {}, 0.99);
  let ups = 0;
  for (let i = 0; i < 10_000; i++) ups += (await metric.cell(1)) - roundedDown;
  assert.ok(Math.abs(ups - 4000) < 400, String(ups));
});

test("an integer with over 401 digits is missing, as in Python", async () => {
  const { toml, id } = vectors.tasks[2];
  const { metric } = await readPinned(toml, id);
  const missing = await metric.cell(null, {}, 0);
  assert.equal(await metric.cell(-(10n ** 401n), {}, 0), missing);
  assert.notEqual(await metric.cell(10n ** 401n - 1n, {}, 0), missing);
});

test("labels in a Map are refused, and not taken as missing", async () => {
  const { toml, id } = vectors.tasks[1];
  const client = new Client({ server: "http://127.0.0.1:1", taskId: id, state: "unused" });
  client.task = () => readPinned(toml, id);
  mock.method(Date, "now", () => Date.parse("2026-01-01T00:00:00Z"));
  await assert.rejects(client.submit(1, { by: new Map() }), /must be a plain object/);
  mock.restoreAll();
});
