// The package, for browsers.

import { BrowserOutbox } from "./browser-outbox.js";
import { BaseClient, type ClientOptions } from "./client.js";

export type { ClientOptions, SubmitOptions } from "./client.js";
export { Collection } from "./collection.js";
export { type Report, Task } from "./task.js";

/**
 * A client that keeps its state in IndexedDB, which the origin's tabs share.
 *
 *     const client = new Client({ server: "https://telemetry.example.org", taskId: TASK_ID });
 *     await client.submit("Firefox");
 */
export class Client extends BaseClient {
  constructor(options: ClientOptions) {
    if (!globalThis.isSecureContext) throw new Error("Sealing needs a page on https or localhost.");
    super(options, (id) => new BrowserOutbox(id));
  }
}
