import { fromHex } from "../bytes.js";
import type { MetricTable, TaskDocument } from "../document.js";
import { Category } from "./category.js";
import type { Kind } from "./kind.js";
import { NumberKind } from "./number.js";
import { StringKind } from "./string.js";

/** Values or labels, by the name of their metric or dimension. */
export type Values = Readonly<Record<string, unknown>>;

/** A kind of value, broken down by any number of dimensions. */
export class Metric {
  readonly kind: Kind;
  readonly dimensions = new Map<string, Category>();

  constructor(task: TaskDocument) {
    const table = task.metric ?? { type: "category", items: task.items ?? [], other: task.other };
    this.kind = kindOf(table);
    for (const name of table.by ?? []) {
      this.dimensions.set(name, new Category(task.dimensions?.[name] ?? [], "(other)"));
    }
  }

  /** The cell that one report carries. Any coin comes fresh from the operating system. */
  async cell(value: unknown, by: Values = {}, draw = randomDraw()): Promise<number> {
    let group = 0;
    for (const [name, dimension] of this.dimensions) {
      group = group * dimension.cells + dimension.cell(by[name]);
    }
    return group * this.kind.cells + (await this.kind.cell(value, draw));
  }
}

function kindOf(table: MetricTable): Kind {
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

/** 53 bits, which is all that a number holds. */
function randomDraw(): number {
  const word = new DataView(crypto.getRandomValues(new Uint8Array(8)).buffer).getBigUint64(0);
  return Number(word >> 11n) / 2 ** 53;
}
