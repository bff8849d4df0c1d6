// Node's outbox keeps a device to one submission in a window.

import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";

import { FolderOutbox } from "../dist/folder-outbox.js";

test("of racing submissions one is kept, until it is settled", async (t) => {
  const state = mkdtempSync(join(tmpdir(), "outbox-"));
  t.after(() => rmSync(state, { recursive: true }));
  const open = () => new FolderOutbox(state, "id");
  const rivals = ["a", "b", "c"].map((ciphertext) => ({
    window_start: 60,
    reports: [{ ciphertext }],
  }));

  const won = await Promise.all(rivals.map((rival) => open().add(rival)));
  assert.deepEqual(
    await open().unsent(),
    rivals.filter((_, index) => won[index]),
  );
  assert.equal(won.filter(Boolean).length, 1);

  await open().settle(60);
  assert.deepEqual(await open().unsent(), []);
  assert.equal(await open().add(rivals[0]), false);
  assert.deepEqual(readdirSync(join(state, "id")), ["60.json"]);
});
