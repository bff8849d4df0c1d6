// Node's outbox: a file for each window, which is emptied once the server has answered.

import { link, mkdir, open, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";

import { type Outbox, type Submission, WINDOWS_KEPT } from "./outbox.js";

/** Processes may share the folder. */
export class FolderOutbox implements Outbox {
  readonly #folder: string;

  constructor(state: string, pinnedId: string) {
    this.#folder = join(state, pinnedId);
  }

  async add(submission: Submission): Promise<boolean> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    const draft = this.#draft();
    try {
      await writeDurably(draft, JSON.stringify(submission));
      await link(draft, this.#file(submission.window_start)); // it fails if a rival came first
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
      throw error;
    } finally {
      await rm(draft, { force: true });
    }
    await syncFolder(this.#folder);
    const others = (await this.#windows()).filter((start) => start !== submission.window_start);
    for (const old of others.slice(0, 1 - WINDOWS_KEPT)) await rm(this.#file(old), { force: true });
    return true;
  }

  async unsent(): Promise<Submission[]> {
    const submissions: Submission[] = [];
    for (const start of await this.#windows()) {
      const text = await readFile(this.#file(start), "utf8").catch(emptyIfGone);
      if (text) submissions.push(JSON.parse(text));
    }
    return submissions;
  }

  async settle(windowStart: number): Promise<void> {
    const draft = this.#draft(); // emptied in place, it could show a rival half a file
    await writeFile(draft, "", { mode: 0o600 });
    await rename(draft, this.#file(windowStart));
  }

  async #windows(): Promise<number[]> {
    const names = (await readdir(this.#folder)).filter((name) => /^\d+\.json$/.test(name));
    return names.map((name) => Number.parseInt(name, 10)).sort((one, other) => one - other);
  }

  #file(windowStart: number): string {
    return join(this.#folder, `${windowStart}.json`);
  }

  #draft(): string {
    return join(this.#folder, `.${crypto.randomUUID()}.tmp`);
  }
}

async function writeDurably(path: string, text: string): Promise<void> {
  const file = await open(path, "wx", 0o600);
  try {
    await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}

async function syncFolder(path: string): Promise<void> {
  if (process.platform === "win32") return; // Windows cannot sync a folder
  const folder = await open(path);
  await folder.sync().finally(() => folder.close());
}

function emptyIfGone(error: NodeJS.ErrnoException): string {
  if (error.code === "ENOENT") return "";
  throw error;
}
