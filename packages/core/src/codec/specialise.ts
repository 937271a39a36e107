import type { RecordCodec, Slot } from "./record.js";

let canGenerate = true;

function parserSource(record: RecordCodec): string {
  const { slots, byAttribute, options } = record;
  const key = (slot: Slot) => JSON.stringify(slot.name);
  const cases = [...byAttribute].map(([attribute, slot]) => {
    const i = slots.indexOf(slot as Slot);
    if (i < 0) return `case ${attribute}: break;`;
    return `case ${attribute}: if (v${i} !== undefined) record.repeats(r, at, ${key(slots[i])});
      v${i} = c${i}.read(r, at + 4, size - 4); break;`;
  });
  const stores = slots.map((slot, i) => {
    const store = `if (v${i} !== undefined) value[${key(slot)}] = v${i};`;
    return slot.field.optional || slot.field.attribute === 0
      ? store
      : `${store} else record.lacks(r, start, ${key(slot)});`;
  });
  return `(r, at, end, value = new Value()) => {
    let start = at, opaque = ""${slots.map((_, i) => `, v${i}`).join("")};
    while (at < end) {
      const size = r.size(at, end);
      switch (r.type(at)) { ${cases.join("\n")} default: opaque += r.opaque(at, size); }
      at += (size + 3) & ~3;
    }
    ${options.type === undefined ? "" : "value.type = type;"}
    ${stores.join("\n")}
    if (opaque !== "") value.opaque = opaque;
    return value;
  }`;
}

function writerSource({ slots, options }: RecordCodec): string {
  const writes = slots.map(({ name, field }, i) => {
    const write = `if (!c${i}.write(w, each)) usual = false;`;
    const body = field.attribute === 0 || field.unsent ? `const start = w.at; ${write} w.at = start;` : write;
    return `each = value[${JSON.stringify(name)}];
      if (each !== undefined) { keys++; ${body} } ${field.optional ? "" : "else usual = false;"}`;
  });
  return `(w, value) => {
    if (value.opaque !== undefined) return general.call(record, w, value);
    let usual = true, keys = ${options.type === undefined ? 0 : 1}, each;
    ${writes.join("\n")}
    for (const key in value) keys--;
    return usual && keys === 0;
  }`;
}

/**
 * Unrolls a flat record's `parse` and `write`, so that every property access and codec call has one shape.
 * Only the plugin's field names and attribute numbers reach the source, never a document or the kernel.
 * Where code generation is forbidden, the record keeps its general methods.
 */
export function specialise(record: RecordCodec): RecordCodec {
  const { slots, options } = record;
  const flat = slots.every(
    ({ field }) => field.nest === undefined && field.kind !== "repeated" && !field.alias,
  );
  if (!canGenerate || !flat || options.exclusive) return record;
  // A constructor gets room for all its fields inside the object; a literal that grows does not.
  const source = `"use strict"; function Value() {} Value.prototype = Object.prototype;
    ${slots.map((_, i) => `const c${i} = record.slots[${i}].codec;`).join("\n")}
    return { parse: ${parserSource(record)}, write: ${writerSource(record)} };`;
  try {
    return Object.assign(
      record,
      new Function("record", "type", "general", source)(record, options.type, record.write),
    );
  } catch (error) {
    if (error instanceof SyntaxError) throw error;
    canGenerate = false;
    return record;
  }
}
