import { type Bytes, concat, sha256, utf8 } from "../bytes.js";
import { asText } from "./coercion.js";
import type { Kind } from "./kind.js";
import { head, trim } from "./labels.js";

const TAG_BYTES = 3;
/** A path's first step is one of these: the first two bytes of its tag. */
const ROOT_CELLS = 65_536;
/** After a prefix come 257 cells: one for each next byte, and this one for the string's end. */
const END = 256;
const ELLIPSIS = utf8("…");

/** A string is spelled along a path of cells, and a report is one step of it. */
export class StringKind implements Kind {
  readonly type = "string";

  constructor(
    readonly maxLength: number,
    readonly cells: number,
    readonly salt: Bytes,
  ) {}

  async cell(value: unknown, draw: number): Promise<number> {
    const spelling = this.#spelling(value);
    const tag = (await sha256([this.salt, utf8("t"), spelling])).slice(0, TAG_BYTES);
    const step = Math.floor(draw * (spelling.length + 3));
    if (step === 0) return new DataView(tag.buffer).getUint16(0);
    const tagged = concat([tag, spelling]);
    const known = step + 1; // the first step spelled two bytes
    return (await this.#base(tagged.slice(0, known))) + (tagged[known] ?? END);
  }

  /** Tidied, and cut at a whole character to fit. */
  #spelling(value: unknown): Bytes {
    const text = head(trim(asText(value))).normalize("NFC");
    const whole = utf8(text);
    if (whole.length <= this.maxLength) return whole;
    const room = new Uint8Array(this.maxLength - ELLIPSIS.length);
    const { written } = new TextEncoder().encodeInto(text, room);
    return concat([room.slice(0, written), ELLIPSIS]);
  }

  async #base(prefix: Bytes): Promise<number> {
    const digest = new DataView((await sha256([this.salt, utf8("n"), prefix])).buffer);
    return ROOT_CELLS + Number(digest.getBigUint64(0) % BigInt(this.cells - ROOT_CELLS - END));
  }
}
