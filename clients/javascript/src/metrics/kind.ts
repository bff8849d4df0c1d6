/** A public map from any value to exactly one of `cells` cells. */
export interface Kind {
  readonly type: "category" | "number" | "string";
  readonly cells: number;
  /**
   * The cell for `value`, given a fresh secret `draw` that is uniform on [0, 1).
   *
   * It must take any value: if some value sent no report, the public count would reveal it.
   */
  cell(value: unknown, draw: number): number | Promise<number>;
}
