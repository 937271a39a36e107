import type { Reader } from "../netlink/reader.js";
import type { Writer } from "../netlink/writer.js";
import type { Checker } from "./checker.js";

/**
 * One kind of field. Checking is split in two so that valid input is walked once: `write` notices anything
 * unusual as it goes, and only then does `check` run, to explain it or to put it in canonical form.
 */
export interface Codec {
  /** The value of an attribute's payload. Throws if it is malformed. */
  read(reader: Reader, at: number, len: number): unknown;
  /**
   * Writes a checked value correctly. Given anything else it returns false, and the bytes mean nothing.
   * `index` is its place in a list.
   */
  write(writer: Writer, value: unknown, index?: number): boolean;
  /** Reports what is wrong, and returns the canonical value, or undefined if it is not well-formed. */
  check(value: unknown, checker: Checker): unknown;
  /** For values that are objects: whether an unchecked one equals a canonical one. False is always safe. */
  same?(value: unknown, other: unknown): boolean;
}

/** Thrown by `read` for what is well-formed but newer than we are. What holds it then stays opaque. */
export class Unsupported extends Error {}
