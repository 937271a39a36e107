import { readFileSync } from "node:fs";
import { openDocument, writeDocument } from "@nftnl/formats";
import { expect, test } from "vitest";
import { chain, cmp, document, hex, registry, root, rule, saddr, set, table } from "#support";

// What was made of an expression is used again for an equal one in the next rule, and must be for no other.

const FIXTURE = readFileSync(`${root}test/fixtures/version-1.json`, "utf8");
const EXPRESSIONS = JSON.parse(FIXTURE).nftables.flatMap((entry) => entry.rule?.expr ?? []);
const ADDED = {
  stray: 1,
  len: 2,
  byteorder: "host",
  chain: "c",
  opaque: "0400ff00",
  expr_opaque: "0400ff00",
};

/** Copies of a value that differ from it in one place. */
function* nearMisses(value) {
  if (typeof value === "number") yield* [value + 1, String(value), null];
  else if (typeof value === "string") yield* [`${value}0`, "integer", 1];
  else if (Array.isArray(value)) {
    yield* [[...value, 1 << 30], value.slice(1), { ...value, length: value.length }];
    for (const [i, item] of value.entries()) for (const miss of nearMisses(item)) yield value.with(i, miss);
  } else {
    yield null;
    for (const [key, added] of Object.entries(ADDED)) yield { ...value, [key]: added };
    for (const [key, field] of Object.entries(value)) {
      const { [key]: _, ...rest } = value;
      yield* [rest, { ...rest, renamed: field }];
      for (const miss of nearMisses(field)) yield { ...value, [key]: miss };
    }
  }
}

function outcome(work) {
  try {
    return work();
  } catch (error) {
    return error.problems.map(({ code, path }) => [code, path]);
  }
}

/** All that becomes of a document's last rule. */
function lastRule(...rules) {
  const input = document(...rules);
  const lastMessage = (batch) => {
    let at = 0;
    for (const _ of rules) at += Buffer.from(batch).readUInt32LE(at);
    return hex(batch.subarray(at + 12, -20));
  };
  return [input, JSON.stringify(input)].map((each) => {
    const open = () => (typeof each === "string" ? openDocument(registry, each) : each);
    return {
      bytes: outcome(() => lastMessage(registry.build(open(), { byteOrder: "little" }))),
      text: outcome(() =>
        registry
          .snprintf(open())
          .split(/^rule /m)
          .at(-1),
      ),
      json: outcome(() => writeDocument(registry, open(), "json").split("\n").at(-3)),
      problems: registry
        .validate(open())
        .filter(({ path }) => path[1] === rules.length - 1)
        .map(({ code, path }) => [code, path]),
    };
  });
}

test("an expression comes out the same whatever stood in its place before", () => {
  let compared = 0;
  for (const expression of EXPRESSIONS) {
    for (const next of [structuredClone(expression), ...nearMisses(expression)]) {
      const alone = lastRule(rule(), rule(), rule(next));
      expect(lastRule(rule(expression), rule(expression), rule(next)), JSON.stringify(next)).toEqual(alone);
      compared++;
    }
  }
  expect(compared).toBeGreaterThan(1000);
});

test("a repeated lookup still waits for a set that is declared after its rule", () => {
  const lookup = () => rule(saddr, { type: "lookup", sreg: 1, set: "s" });
  expect(registry.validate(document(table(), chain(), lookup(), lookup(), set()))).toEqual([]);
});

test("a repeated xtables match still gets its rule's protocol", () => {
  const match = (protocol) =>
    rule({ type: "meta", key: "l4proto", dreg: 1 }, cmp("inet_proto", protocol), {
      type: "match",
      name: "multiport",
      rev: 1,
      info: "00000000",
    });
  const [{ add }] = registry.parse(registry.build([match("tcp"), match("udp")])).nftables;
  expect(add.map((entry) => entry.rule.compat_proto)).toEqual([6, 17]);
});

test("an expression that is changed between two calls is written anew", () => {
  const counter = { type: "counter", pkts: 1, bytes: 0 };
  const rules = [rule(counter), rule(counter)];
  const before = hex(registry.build(rules));
  counter.pkts = 2;
  expect(hex(registry.build(rules))).not.toBe(before);
  expect(registry.snprintf(rules).match(/pkts \d/g)).toEqual(["pkts 2", "pkts 2"]);
});

test("a batch owes nothing to the one before it, and the next leaves it alone", () => {
  const everything = () => openDocument(registry, FIXTURE);
  const dirty = (letter) => registry.build(Array(1000).fill(table({ comment: letter.repeat(200) })));
  dirty("a");
  const batch = registry.build(everything());
  const before = hex(batch);
  dirty("b");
  expect(hex(batch)).toBe(before);
  expect(hex(registry.build(everything()))).toBe(before);
});
