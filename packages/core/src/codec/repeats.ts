import type { Writer } from "../netlink/writer.js";
import type { Plain } from "./checker.js";
import type { PluginCodec } from "./plugin.js";
import type { RecordCodec } from "./record.js";

/** Expressions past these are rare, and are simply done again. */
const MOST_PLACES = 64;
const MOST_BYTES = 256;

/** The expression that last stood at one place in a rule, and what was made of it. */
export class Repeat {
  expression: Plain = {};
  text: string | undefined = undefined;
  private same: RecordCodec["same"] = undefined;
  private readonly words: number[] = [];
  private size = 0;
  private saw = 0;

  /** Whether an unchecked value equals the expression. It then stands in for it. */
  matches(value: Plain): boolean {
    if (value === this.expression) return true;
    if (!this.same?.(value, this.expression)) return false;
    this.expression = value;
    return true;
  }

  reset(expression: Plain, plugin: PluginCodec | undefined): void {
    this.expression = expression;
    this.same = plugin?.record.same;
    this.text = undefined;
  }

  /** Keeps a valid expression that has just been written from `start` on, with the writer's `saw` cleared before. */
  record(expression: Plain, plugin: PluginCodec, writer: Writer, start: number): void {
    const { words, at } = writer;
    if (at - start > MOST_BYTES) return;
    this.reset(expression, plugin);
    this.size = (at - start) >> 2;
    for (let i = 0; i < this.size; i++) this.words[i] = words[(start >>> 2) + i];
    this.saw = writer.saw;
  }

  /** Does to a writer what writing the expression did. */
  replay(writer: Writer): void {
    const { words, size } = this;
    writer.reserve(4 * size);
    const { words: target, at } = writer;
    if (!writer.discards) for (let i = 0, to = at >>> 2; i < size; i++) target[to + i] = words[i];
    writer.at = at + 4 * size;
    writer.saw |= this.saw;
  }
}

/**
 * Neighbouring rules share most of their expressions, and comparing one costs much less than writing or printing
 * it. This holds the caller's values, so it must not outlive one pass over one document.
 */
export class Repeats {
  private readonly places: Repeat[] = [];

  at(index: number): Repeat | undefined {
    if (index >= MOST_PLACES) return undefined;
    while (this.places.length <= index) this.places.push(new Repeat());
    return this.places[index];
  }
}
