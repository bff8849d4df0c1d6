// Reading any value as text or as a number. Nothing here throws, whatever it is given.

import { trim } from "./labels.js";

const DECIMAL = /^[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?$/;
/** Far past any float. Writing out a much larger integer would take seconds. */
const TOO_LARGE = 10n ** 401n;
const HALF_CHARACTER = /\p{Surrogate}/gu;

export const isNumeric = (value: unknown): value is number | bigint =>
  typeof value === "number" || typeof value === "bigint";

/** Empty for a value that is missing, or is neither text, a number nor a truth value. */
export function asText(value: unknown): string {
  if (typeof value === "string") return value.replace(HALF_CHARACTER, "\ufffd");
  if (typeof value === "boolean") return String(value);
  if (typeof value === "bigint")
    return -TOO_LARGE < value && value < TOO_LARGE ? String(value) : "";
  return typeof value === "number" && Number.isFinite(value) ? digits(value) : "";
}

/** NaN for a value that is missing, or is neither a number nor a plain numeral like "-1.5e3". */
export function asNumber(value: unknown): number {
  if (typeof value === "string")
    return DECIMAL.test(trim(value)) ? Number(trim(value)) : Number.NaN;
  return isNumeric(value) ? Number(value) : Number.NaN;
}

/** With no exponent, and no point in a whole number, so that every language agrees. */
function digits(number: number): string {
  const [mantissa = "", exponent] = String(Math.abs(number)).split("e");
  const sign = number < 0 ? "-" : "";
  if (exponent === undefined) return sign + mantissa;
  const [figures, power] = [mantissa.replace(".", ""), Number(exponent)];
  return (
    sign + (power > 0 ? figures.padEnd(power + 1, "0") : `0.${"0".repeat(-power - 1)}${figures}`)
  );
}
