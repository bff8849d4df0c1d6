import { asNumber } from "./coercion.js";
import type { Kind } from "./kind.js";

/** Two cells for each bucket, which stand for its edges, then below, above and missing. */
export class NumberKind implements Kind {
  readonly type = "number";
  readonly cells: number;

  constructor(readonly edges: readonly number[]) {
    this.cells = 2 * (edges.length - 1) + 3;
  }

  cell(value: unknown, draw: number): number {
    const number = asNumber(value);
    const belowCell = this.cells - 3;
    if (Number.isNaN(number)) return belowCell + 2;
    const top = this.edges.findIndex((edge, index) => index > 0 && number <= edge);
    const [low, high] = [this.edges[top - 1], this.edges[top]];
    if (low === undefined || high === undefined) return belowCell + 1;
    if (number < low) return belowCell;
    return 2 * (top - 1) + Number(draw < (number - low) / (high - low));
  }
}
