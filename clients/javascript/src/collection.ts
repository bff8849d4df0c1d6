// A collection whose id has been worked out: several tasks under one budget.

import { checkPin, idOf } from "./canonical.js";
import { type CollectionDocument, readDocument } from "./document.js";
import type { Values } from "./metrics/metric.js";
import { type Report, Task } from "./task.js";

export class Collection {
  readonly name: string;
  /** With `delta`, the budget for all that one device sends. */
  readonly epsilon: number;
  readonly delta: number;

  static async pinned(document: CollectionDocument, pinnedId: string): Promise<Collection> {
    const entries = Object.entries(document.tasks);
    const members = await Promise.all(
      entries.map(async ([name, task]) => ({ name, task, id: await idOf("task", task) })),
    );
    const ids = Object.fromEntries(members.map(({ name, id }) => [name, id]));
    checkPin(await idOf("collection", { ...document, tasks: ids }), pinnedId);
    const tasks = new Map(members.map(({ name, task, id }) => [name, new Task(id, task)]));
    return new Collection(pinnedId, document, tasks);
  }

  private constructor(
    readonly id: string,
    document: CollectionDocument,
    /** By the name of their metric. They share their windows. */
    readonly tasks: ReadonlyMap<string, Task>,
  ) {
    this.name = document.name;
    this.epsilon = Number(document.budget.epsilon);
    this.delta = Number(document.budget.delta);
  }

  /** A report for every metric, so that nobody sees which of them had a value. */
  seal(values: Values, windowStart: number): Promise<Report[]> {
    const sealing = [...this.tasks].map(([name, task]) =>
      task.seal(values[name], windowStart, values),
    );
    return Promise.all(sealing);
  }
}

/** Reads a task.toml or a collection.toml, and refuses it unless it hashes to `pinnedId`. */
export async function readPinned(toml: string, pinnedId: string): Promise<Task | Collection> {
  const document = readDocument(toml);
  return "tasks" in document
    ? Collection.pinned(document, pinnedId)
    : Task.fromDocument(document, pinnedId);
}
