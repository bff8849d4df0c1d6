import { asText, isNumeric } from "./coercion.js";
import type { Kind } from "./kind.js";
import { ItemIndex } from "./labels.js";

/** One cell for each item of a public list. */
export class Category implements Kind {
  readonly type = "category";
  readonly cells: number;
  readonly #index: ItemIndex;

  constructor(
    readonly items: readonly string[],
    readonly other: string | undefined,
  ) {
    this.cells = items.length;
    this.#index = new ItemIndex(items);
  }

  cell(value: unknown): number {
    const index = this.#find(value) ?? this.#find(this.other);
    if (index === undefined) {
      throw new Error("The value is not an item of the task, which has no other item.");
    }
    return index;
  }

  #find(value: unknown): number | undefined {
    const text = asText(value);
    // The second try finds the number 2 among the items 1.5, 2.0 and 2.5.
    return this.#index.find(text) ?? (isNumeric(value) ? this.#index.find(`${text}.0`) : undefined);
  }
}
