import { diffDocuments, readBlocklist } from "@nftnl/formats";
import { expect, test } from "vitest";
import { chain, cmp, registry, rule, saddr, set, table, thrown, verdict } from "#support";

const changes = (before, after) =>
  diffDocuments(registry, before, after).map((each) => `${each.change} ${each.after ?? each.before}`);
const from = (address) => rule(saddr, cmp("ipv4_addr", address));
const anonymous = (name, ...set_elem) => [
  set({ name, flags: ["anonymous"], set_elem }),
  rule(saddr, { type: "lookup", sreg: 1, set: name }),
];

test("a diff ignores handles, state, defaults, spelling and anonymous names", () => {
  const before = [
    chain("c", { hooknum: "input", prio: 0 }),
    set({ timeout: 60_001, set_elem: ["192.0.2.1"] }),
    rule(
      { ...saddr, dreg: 8 },
      cmp("bytes", "c0000201"),
      { type: "counter" },
      { type: "log" },
      { type: "match", name: "mark", rev: 1, info: "01000000" },
    ),
    ...anonymous("__set1", "192.0.2.1", "192.0.2.2"),
  ];
  const after = [
    chain("c", { type: "filter", hooknum: 1, prio: 0, policy: "accept", handle: 4, packets: 9, bytes: 9 }),
    set({ flags: ["timeout"], timeout: 60_000, set_elem: [{ key: "192.0.2.1", expiration: 5 }] }),
    rule(
      saddr,
      cmp("ipv4_addr", "192.0.2.1"),
      { type: "counter", pkts: 1 },
      { type: "log", level: "warn" },
      { type: "match", name: "mark", rev: 1, info: "0100000000000000" },
    ),
    ...anonymous("__set7", "192.0.2.2", "192.0.2.1"),
  ];
  expect(changes(before, after)).toEqual([]);
});

test("a diff shows entries, elements and rules in readable form", () => {
  const before = [
    table(),
    chain("c", { hooknum: "input", prio: 0 }),
    set({ set_elem: ["192.0.2.1", "192.0.2.2"] }),
    from("10.0.0.1"),
    from("10.0.0.2"),
    ...anonymous("a", "10.0.0.3"),
  ];
  const after = [
    table(),
    chain("c", { hooknum: "input", prio: 0, policy: "drop" }),
    set({ set_elem: [{ key: "192.0.2.2", comment: "x" }, "192.0.2.3"] }),
    from("10.0.0.2"),
    ...anonymous("a", "10.0.0.4"),
  ];
  const load = "rule ip t c [ payload load 4b @ network header + 12 => reg 1 ]";
  expect(changes(before, after)).toEqual([
    "changed chain ip t c hooknum input prio 0 policy drop",
    "removed element ip t s 192.0.2.1",
    'changed element ip t s 192.0.2.2 comment "x"',
    "added element ip t s 192.0.2.3",
    `removed ${load} [ cmp eq reg 1 10.0.0.1 ]`,
    `removed ${load} [ lookup reg 1 set a ] { 10.0.0.3 }`,
    `added ${load} [ lookup reg 1 set a ] { 10.0.0.4 }`,
  ]);
});

test.each([
  ["order", [from("10.0.0.1"), from("10.0.0.2")], [from("10.0.0.2"), from("10.0.0.1")]],
  ["a zero that means something", [rule({ type: "log", level: "emerg" })], [rule({ type: "log", group: 0 })]],
  [
    "a direction",
    [rule({ type: "ct", key: "bytes", dreg: 1 })],
    [rule({ type: "ct", key: "bytes", dreg: 1, dir: "original" })],
  ],
  ["a jump's target", [rule(verdict("jump", "a"))], [rule(verdict("jump", "b"))]],
  [
    "a named set",
    [rule({ type: "lookup", sreg: 1, set: "a" })],
    [rule({ type: "lookup", sreg: 1, set: "b" })],
  ],
])("a diff sees %s", (_, before, after) => {
  expect(
    changes(before, after)
      .map((line) => line.split(" ")[0])
      .sort(),
  ).toEqual(["added", "removed"]);
});

test("a blocklist reads as it is published", () => {
  const text =
    "\ufeff; Listed 2026\r\n\r\n10.1.0.0/16 ; SBL1\r\n10.0.0.0/8 # wide\r\n192.0.2.1\r\n 192.0.2.1/32\r\n192.0.2.2\r\n198.51.100.1 - 198.51.100.9\r\n198.51.100.5-198.51.100.20";
  expect(readBlocklist(registry, set({ flags: ["interval"] }).set, text)).toEqual([
    "10.0.0.0/8",
    "192.0.2.1",
    "192.0.2.2",
    "198.51.100.1-198.51.100.20",
  ]);
  const map = set({ key_type: ["inet_proto", "inet_service"], data_type: "verdict" }).set;
  expect(readBlocklist(registry, map, "tcp . 22 : jump c")).toEqual([
    { key: ["tcp", 22], data: verdict("jump", "c").data },
  ]);
});

test("names in a list may be quoted, and a line holds one", () => {
  const names = set({ key_type: "ifname" }).set;
  expect(readBlocklist(registry, names, '"wg0"\neth0\n')).toEqual(["eth0", "wg0"]);
  for (const line of ["eth0 eth1", "br0,"])
    expect(() => readBlocklist(registry, names, line)).toThrow("is not one element");
});

test("every bad line of a blocklist is named", async () => {
  const { problems } = await thrown(() =>
    readBlocklist(registry, set().set, "192.0.2.1\n# fine\n192.0.2.300\n10.0.0.0/8\n"),
  );
  expect(problems.map(({ line, code }) => [line, code])).toEqual([
    [3, "bad-value"],
    [4, "needs-interval"],
  ]);
});
