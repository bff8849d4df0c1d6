// The package, for Node.

import { resolve } from "node:path";

import { BaseClient, type ClientOptions as CommonOptions } from "./client.js";
import { FolderOutbox } from "./folder-outbox.js";

export type { SubmitOptions } from "./client.js";
export { Collection } from "./collection.js";
export { type Report, Task } from "./task.js";

export interface ClientOptions extends CommonOptions {
  /**
   * A folder where the client remembers which windows it has reported in. Node needs one. It is
   * optional here because TypeScript often checks a browser's code against these types too.
   */
  state?: string;
}

/** A client that keeps its state in a folder, which processes may share. */
export class Client extends BaseClient {
  constructor(options: ClientOptions) {
    const { state } = options;
    if (!state) {
      throw new Error("Give state: a folder that keeps this device to one report in a window.");
    }
    super(options, (id) => new FolderOutbox(resolve(state), id));
  }
}
