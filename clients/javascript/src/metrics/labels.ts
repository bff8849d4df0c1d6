// Finding the item that a value means, exactly as the Python client does.

/** What Python counts as space, which is not quite what `String.trim` does. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: four separators count as space
const SPACE = /[\t-\r\x1c- \x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]/;
/** Padding and marks that exports and web pages leave in text, and nobody sees. */
const UNSEEN = /[\0\xad\u200b\u200e\u200f\u2060\ufeff]/g;
/** No more characters of a value are normalised, since a megabyte of accents would take minutes. */
const MAX_VALUE_LENGTH = 4096;
const PLAIN = /^[ -~]*$/;
const FLOAT = /^(-?)(0|[1-9][0-9]{0,29})(?:\.([0-9]{1,40}))?(?:e([-+]?[0-9]{1,2}))?$/;

export function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && SPACE.test(text.charAt(start))) start++;
  while (start < end && SPACE.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** The part of a value that is read. A character may take two of a string's units. */
export const head = (text: string): string =>
  [...text.slice(0, 2 * MAX_VALUE_LENGTH)].slice(0, MAX_VALUE_LENGTH).join("");

/** One spelling for labels that look the same. */
const tidy = (label: string): string => trim(label).normalize("NFC");

/** One spelling for labels that differ only in letter case, spacing or Unicode form. */
export function fold(label: string): string {
  const caseless = PLAIN.test(label)
    ? label.toLowerCase()
    : caseFold(caseFold(label.replace(UNSEEN, "").normalize("NFKC")).normalize("NFKC"));
  return caseless.split(SPACE).filter(Boolean).join(" ");
}

/** Joins the same letters as Unicode's case folding does, which JavaScript lacks. */
function caseFold(text: string): string {
  // One letter at a time, as a sigma would follow its place in the word. Dotless ı is not i.
  return text.replace(/[^ı]/gu, (letter) => letter.toLowerCase().toUpperCase().toLowerCase());
}

/**
 * A value means the item that it spells, or failing that the only item that it folds to.
 *
 * Failing that too, a whole number written like 5.0 or 1e+06 means the item with its digits.
 */
export class ItemIndex {
  readonly #spelled = new Map<string, number>();
  readonly #folded = new Map<string, number | undefined>();

  constructor(items: readonly string[]) {
    for (const [index, item] of items.entries()) {
      const folded = fold(item);
      this.#spelled.set(tidy(item), index);
      this.#folded.set(folded, this.#folded.has(folded) ? undefined : index);
    }
  }

  find(untrimmed: string): number | undefined {
    const value = trim(untrimmed);
    if (head(value) !== value) return undefined;
    const folded = fold(value);
    return (
      this.#spelled.get(tidy(value)) ??
      this.#folded.get(folded) ??
      this.#spelled.get(wholeDigits(folded))
    );
  }
}

/** Empty, which no item is, unless the text is a whole number. */
function wholeDigits(text: string): string {
  const [, sign, whole, fraction = "", exponent = "0"] = FLOAT.exec(text) ?? [];
  if (whole === undefined) return "";
  const scaled = BigInt(sign + whole + fraction) * 10n ** BigInt(Math.max(Number(exponent), 0));
  const unit = 10n ** BigInt(fraction.length + Math.max(-Number(exponent), 0));
  return scaled % unit === 0n ? String(scaled / unit) : "";
}
