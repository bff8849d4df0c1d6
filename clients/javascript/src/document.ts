// The fields of task.toml and collection.toml that a client reads. docs/formats.md has them all.
//
// Nothing checks these types at run time: a file is used only if it hashes to the pinned id.

import { parse } from "smol-toml";

const NEWEST_FORMAT = 2n;

export type MetricTable = { name?: string; by?: string[] } & (
  | { type: "category"; items: string[]; other?: string | undefined }
  | { type: "number"; edges: (number | bigint)[] }
  | { type: "string"; max_length: bigint; cells: bigint; salt: string }
);

export interface TaskDocument {
  format: bigint;
  name: string;
  items?: string[];
  other?: string;
  metric?: MetricTable;
  dimensions?: Record<string, string[]>;
  window: { start: Date; seconds: bigint; grace_seconds: bigint; count?: bigint };
  privacy: { epsilon: number | bigint; delta: number | bigint };
  encryption: { suite: string; public_key: string };
}

export interface CollectionDocument {
  format: bigint;
  name: string;
  budget: { epsilon: number | bigint; delta: number | bigint };
  tasks: Record<string, TaskDocument>;
}

export function readDocument(toml: string): TaskDocument | CollectionDocument {
  const document = parse(toml.replace(/^\ufeff/, ""), { integersAsBigInt: true });
  const { format } = document;
  if (typeof format !== "bigint" || format < 1n || format > NEWEST_FORMAT) {
    throw new Error(`The task has format ${format}, and this client reads 1 to ${NEWEST_FORMAT}.`);
  }
  return document as unknown as TaskDocument | CollectionDocument;
}
