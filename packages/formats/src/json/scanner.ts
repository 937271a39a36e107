import { Positions } from "../encoding.js";
import { beyond, LIMITS, refusal } from "../limits.js";

const QUOTE = 34;
const SLASH = 47;
const BACKSLASH = 92;

/** Where one JSON value lies, and what `JSON.parse` would get wrong about it. */
export interface Span {
  start: number;
  end: number;
  /** How many keys it has, to compare with how many survive parsing. */
  keys: number;
  /** It holds a comment, or a number that a double may not hold exactly. */
  delicate: boolean;
  /**
   * Set if it has a compact list of expressions. Neighbouring rules share most of those, so this notes the ones
   * that repeat the last such list, which need no second parse: the start, end and count of each run.
   */
  repeats: number[] | undefined;
}

const EXPR_KEY = new TextEncoder().encode(',"expr":');

/** Finds where JSON values start and end without building them, so that each entry can be parsed alone. */
export class Scanner {
  readonly bytes: Uint8Array;
  at = 0;
  private readonly view: DataView;
  /** The start and end of each expression in the last compact list. */
  private earlier: number[] = [];
  /** The keys and doubts of the expressions that `expressions` did look at. */
  private listKeys = 0;
  private listDelicate = false;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  fail(message: string, at: number = this.at): never {
    const ended = at >= this.bytes.length;
    throw refusal(
      ended ? "truncated" : "syntax",
      ended ? `the input is cut short: ${message}` : message,
      new Positions(this.bytes).of(at),
    );
  }

  /** Returns the offset of a comment's last byte. */
  private comment(at: number): number {
    const { bytes } = this;
    const block = bytes[at + 1] === 42;
    if (!block && bytes[at + 1] !== SLASH) this.fail("unexpected /", at);
    for (at += block ? 3 : 2; at < bytes.length; at++) {
      if (block ? bytes[at] === SLASH && bytes[at - 1] === 42 : bytes[at] === 10 || bytes[at] === 13)
        return at;
    }
    return block ? this.fail("a comment does not end", at) : at;
  }

  /** The next byte that is neither space nor comment. */
  peek(): number | undefined {
    for (; ; this.at++) {
      const byte = this.bytes[this.at];
      if (byte === SLASH) this.at = this.comment(this.at);
      else if (byte !== 32 && byte !== 10 && byte !== 13 && byte !== 9) return byte;
    }
  }

  accept(character: string): boolean {
    if (this.peek() !== character.charCodeAt(0)) return false;
    this.at++;
    return true;
  }

  expect(character: string, what: string = character): void {
    if (!this.accept(character)) this.fail(`expected ${what}`);
  }

  /** Steps through the items of a list or object that is open, allowing a trailing comma. */
  items(close: string, each: () => void): void {
    while (!this.accept(close)) {
      each();
      if (!this.accept(",") && this.peek() !== close.charCodeAt(0)) this.fail(`expected , or ${close}`);
    }
  }

  private same(first: number, second: number, size: number): boolean {
    const { view } = this;
    if (size < 4 || second + size > this.bytes.length) return false;
    for (let i = size - 4; i > 0; i -= 4)
      if (view.getInt32(first + i, true) !== view.getInt32(second + i, true)) return false;
    return view.getInt32(first, true) === view.getInt32(second, true);
  }

  /** Passes over the objects in a list that opens at `at`, up to its bracket. Undefined if it holds anything else. */
  private expressions(at: number): number[] | undefined {
    const { bytes, earlier } = this;
    for (let i = 0; i < EXPR_KEY.length; i++)
      if (bytes[at - EXPR_KEY.length + i] !== EXPR_KEY[i]) return undefined;
    const spans: number[] = [];
    const repeats: number[] = [];
    this.listKeys = 0;
    this.listDelicate = false;
    do {
      const start = ++at;
      const size = spans.length < earlier.length ? earlier[spans.length + 1] - earlier[spans.length] : 0;
      if (bytes[start] !== 123) return undefined;
      if (size > 0 && this.same(earlier[spans.length], start, size)) {
        at += size;
        if (repeats.length === 0 || repeats[repeats.length - 2] !== start - 1) repeats.push(start, at, 1);
        else {
          repeats[repeats.length - 2] = at;
          repeats[repeats.length - 1]++;
        }
      } else {
        this.at = start;
        const { end, keys, delicate } = this.value();
        at = end;
        this.listKeys += keys;
        this.listDelicate ||= delicate;
      }
      spans.push(start, at);
    } while (bytes[at] === 44);
    if (bytes[at] !== 93) return undefined;
    this.earlier = spans;
    this.at = at;
    return repeats;
  }

  /** Passes over one value. One whose brackets never close runs to the end, for the parser to explain. */
  value(isEntry = false): Span {
    const first = this.peek();
    const { bytes, at: start } = this;
    const { length } = bytes;
    if (first === undefined || first === 44 || (first | 32) === 125) this.fail("expected a value");
    let depth = 0;
    let keys = 0;
    let delicate = false;
    let repeats: number[] | undefined;
    let at = start;
    for (; at < length; at++) {
      let byte = bytes[at];
      if (byte === QUOTE) {
        for (byte = bytes[++at]; byte !== QUOTE; byte = bytes[++at]) {
          if (byte === BACKSLASH) at++;
          else if (!(byte >= 32))
            this.fail(byte === 9 ? "a tab in text must be written \\t" : "text lacks its closing quote", at);
        }
        if (depth === 0) break;
      } else if (byte === 58) keys++;
      else if ((byte | 32) === 123) {
        if (byte === 91 && depth === 2 && isEntry && !repeats) {
          repeats = this.expressions(at);
          if (repeats) {
            at = this.at;
            keys += this.listKeys;
            delicate ||= this.listDelicate;
            continue;
          }
        }
        if (++depth > LIMITS.depth) throw beyond("depth", new Positions(bytes).of(at));
      } else if ((byte | 32) === 125) {
        if (--depth <= 0) break;
      } else if (byte >= 48 && byte <= 57) {
        const digits = at;
        for (byte = bytes[at + 1]; (byte >= 48 && byte <= 57) || byte === 46; byte = bytes[at + 1]) at++;
        if (at - digits >= 15 || (byte | 32) === 101) delicate = true;
      } else if (byte === SLASH) {
        at = this.comment(at);
        delicate = true;
      } else if (byte === 44 && depth === 0) {
        depth = -1;
        break;
      }
    }
    this.at = Math.min(depth < 0 ? at : at + 1, length);
    return { start, end: this.at, keys, delicate, repeats };
  }
}
