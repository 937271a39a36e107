import { readFileSync } from "node:fs";
import { createRegistry, NftnlError } from "@nftnl/core";
import { cmp as cmpPlugin } from "@nftnl/expr-cmp";
import { immediate } from "@nftnl/expr-immediate";
import { log } from "@nftnl/expr-log";
import { payload } from "@nftnl/expr-payload";
import { readDocument, writeDocument } from "@nftnl/formats";
import { tunnelObject } from "@nftnl/obj-tunnel";
import { erspan } from "@nftnl/obj-tunnel-erspan";
import { geneve } from "@nftnl/obj-tunnel-geneve";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  chain,
  cmp,
  execute,
  hex,
  registry,
  root,
  rule,
  ruleIn,
  saddr,
  set,
  table,
  unhex,
  verdict,
} from "#support";

const FIXTURE = `${root}test/fixtures/version-1.json`;
const everything = readDocument(registry, readFileSync(FIXTURE));
const mark = { type: "meta", key: "mark", dreg: 1 };
const json = (bytes) => writeDocument(registry, registry.parse(bytes), "json");

test("a rule is these bytes on each kind of host", () => {
  const expected = {
    little: `78000000 060a 010c 02000000 00000000 02000000  06000100 74000000  06000200 63000000  54000480
      24000180 09000100 6d657461 00000000 14000280 08000200 00000003 08000100 00000001
      2c000180 08000100 636d7000 20000280 08000100 00000001 08000200 00000000 0c000380 08000100 04030201`,
    big: `00000078 0a06 0c01 00000002 00000000 02000000  00060001 74000000  00060002 63000000  00548004
      00248001 00090001 6d657461 00000000 00148002 00080002 00000003 00080001 00000001
      002c8001 00080001 636d7000 00208002 00080001 00000001 00080002 00000000 000c8003 00080001 01020304`,
  };
  for (const byteOrder of ["little", "big"] as const) {
    const wanted = hex(unhex(expected[byteOrder]));
    expect(hex(registry.build(rule(mark, cmp("mark", 0x01020304)), { byteOrder }).subarray(20, -20))).toBe(
      wanted,
    );
  }
});

test("a set's keys and userdata follow the host, and an interval's keys never do", () => {
  const build = (fields, byteOrder) =>
    hex(registry.build(set({ key_type: "mark", ...fields }), { byteOrder }));
  expect(build({ set_elem: [0x01020304] }, "little")).toMatch(/0a000d00000401000000.*0800010004030201/);
  expect(build({ set_elem: [0x01020304] }, "big")).toMatch(/000a000d000400000001.*0008000101020304/);
  expect(build({ flags: ["interval"], set_elem: [0x01020304] }, "little")).toMatch(
    /0800010001020304.*0800010001020305/,
  );
});

test("both kinds of host give the same JSON and text", () => {
  const portable = everything.nftables.filter(
    (entry) => !/"opaque"|"info"/.test(writeDocument(registry, entry, "json")),
  );
  const [little, big] = (["little", "big"] as const).map((byteOrder) =>
    registry.build(portable, { byteOrder }),
  );
  expect(hex(little)).not.toBe(hex(big));
  expect(json(big)).toBe(json(little));
  expect(registry.snprintf(registry.parse(big))).toBe(registry.snprintf(registry.parse(little)));
  expect(json(big)).not.toContain("host_order");
});

test("bytes that cannot be typed say which host they are from", () => {
  const recorded = registry.build(rule({ type: "match", name: "mark", rev: 1, info: "00000001ffffffff" }), {
    byteOrder: "big",
  });
  expect(json(recorded)).toContain('"host_order":"big"');
});

test("register flow types constants through masks, swaps, maps, prefixes and concatenations", () => {
  const bytes = (value) => ({ type: "bytes", value });
  const compare = (value, sreg = 1) => ({ type: "cmp", sreg, op: "eq", data: bytes(value) });
  const typed = (...expr) => {
    const map = set({ key_type: "ipv4_addr", data_type: ["mark", "inet_service"] });
    const { add } = registry.parse(registry.build([map, rule(...expr)], { byteOrder: "big" }))
      .nftables[0] as never;
    return add[1].rule.expr.flatMap((each) => each.data ?? each.mask ?? []);
  };
  expect(typed(saddr, compare("c0000201"))).toEqual([{ type: "ipv4_addr", value: "192.0.2.1" }]);
  expect(typed({ ...saddr, len: 3 }, compare("c00002"))).toEqual([
    { type: "ipv4_addr", value: "192.0.2.0/24" },
  ]);
  expect(typed({ ...saddr, offset: 13 }, compare("c0000201"))).toEqual([bytes("c0000201")]);
  expect(typed({ ...mark, key: "iifname" }, compare("657468"), compare("65740068"))).toEqual([
    { type: "ifname", value: "eth*" },
    bytes("65740068"),
  ]);
  expect(
    typed(
      mark,
      { type: "byteorder", sreg: 1, dreg: 2, op: "hton", len: 4, size: 4 },
      compare("00000007", 12),
    ),
  ).toEqual([{ type: "mark", value: 7, byteorder: "big" }]);
  expect(typed(saddr, { type: "lookup", sreg: 1, set: "s", dreg: 1 }, compare("0016", 9))).toEqual([
    { type: "inet_service", value: 22 },
  ]);
  expect(typed(saddr, { ...mark, dreg: 9 }, compare("c000020100000007"))[0].value).toEqual([
    { type: "ipv4_addr", value: "192.0.2.1" },
    { type: "mark", value: 7 },
  ]);
  expect(
    typed({ type: "immediate", dreg: 8, data: bytes("00000007") }, { type: "ct", key: "mark", sreg: 1 }),
  ).toEqual([{ type: "mark", value: 7 }]);
  const flags = { type: "payload", base: "transport", offset: 13, len: 1, dreg: 1 };
  const masked = { type: "bitwise", sreg: 1, dreg: 1, len: 1, mask: bytes("12"), xor: bytes("00") };
  expect(
    typed({ ...mark, key: "l4proto" }, compare("06"), flags, masked, compare("02")).map(({ value }) => value),
  ).toEqual(["tcp", "syn,ack", "syn"]);
});

test("a registry of three plugins carries everything else as opaque bytes", () => {
  const small = createRegistry([payload, cmpPlugin, immediate]);
  const batch = registry.build(everything);
  const carried = writeDocument(small, small.parse(batch), "json");
  expect(carried).toMatch(/\{"type":"meta","opaque":"[\da-f]+"\}/);
  expect(carried).toMatch(/\{"obj":\{"type":6,.*"opaque"/);
  expect(json(small.build(readDocument(small, carried)))).toBe(json(batch));
  expect(json(registry.build(readDocument(registry, carried)))).toBe(json(batch));
});

test("attributes that nothing declares survive in entries and their nests", () => {
  const entries = [
    table({ opaque: "0800630001020304" }),
    chain("c", { hooknum: "input", prio: 0, opaque: "0c0004800800630001020304" }),
    rule({ type: "notrack", expr_opaque: "0500090001000000" }),
  ];
  expect(registry.parse(registry.build({ add: entries } as never)).nftables).toMatchObject([
    { add: entries },
  ]);
});

test("malformed bytes are an error with their offset", () => {
  expect(() => log.parse(unhex("08000100 00000002"))).toThrow("offset 0: group is 4 bytes wide, not 2");
  expect(() => log.parse(unhex("06000100 00020000 06000100 00030000"))).toThrow(
    "offset 8: log has group twice",
  );
  expect(() => log.parse(unhex("06000100 00020000 40000200 61"))).toThrow(
    "offset 8: an attribute does not fit",
  );
  expect(() => cmpPlugin.parse(unhex("08000100 00000001"))).toThrow("cmp has no op");
  expect(() => registry.parse(registry.build(table()).subarray(0, -20))).toThrow("cut short");
  expect(() => registry.parse(new Uint8Array())).toThrow(NftnlError);
});

test("a tunnel with two variants, or two ERSPAN versions, is refused in netlink", () => {
  const tunnel = "08000100 00000001 0c000280 08000200 c0000202";
  const both = "24000980 0c000180 08000100 00000001 14000280 08000100 00000001 08000200 00000005";
  expect(() => tunnelObject.parse(unhex(tunnel + both), { plugins: registry.plugins })).toThrow(
    "not both vxlan and erspan",
  );
  expect(() => erspan.parse(unhex("1c000280 08000100 00000001 08000200 00000005 05000300 01000000"))).toThrow(
    "both index and hwid",
  );
});

test("GENEVE options read from the single nest that older kernels dump", () => {
  const option = (type) => `06000100 01020000 05000200 ${type}000000 08000300 aabbccdd`;
  expect(
    geneve.parse(unhex(`34000380 ${option("01")} ${option("02")}`)).entries.map((entry) => entry.option_type),
  ).toEqual([1, 2]);
});

test("bare entries go in an order that loads, with the rules of bound chains first and the innermost before them", () => {
  const bound = (name) => chain(name, { flags: ["binding"] });
  const entries = [
    rule(verdict("jump", "outer")),
    ruleIn("outer", verdict("jump", "inner")),
    ruleIn("inner"),
    set(),
    chain(),
    bound("outer"),
    bound("inner"),
  ];
  const order = registry
    .parse(registry.build(entries))
    .nftables[0].add.map((entry) => entry.rule?.chain ?? Object.keys(entry)[0]);
  expect(order).toEqual(["chain", "chain", "chain", "set", "inner", "outer", "c"]);
});

test("a delete that would act on more than it names is refused", () => {
  const place = { family: "ip", table: "t" };
  for (const target of [
    { table: { family: "ip" } },
    { rule: { ...place, chain: "c" } },
    { chain: place },
    { element: { ...place, name: "s", key_type: "mark" } },
  ]) {
    expect(() => registry.build({ delete: [target] } as never)).toThrow(/needs/);
  }
  expect(
    registry.build({
      delete: [{ element: { ...place, name: "s", key_type: "mark", set_elem: [] } }],
    } as never),
  ).toHaveLength(40);
});

test("every command comes back from its batch", () => {
  const at = (fields) => ({ rule: { ...rule(verdict("drop")).rule, ...fields } });
  const commands = [
    {
      flush: [
        { ruleset: {} },
        { ruleset: { family: "ip6" } },
        table(),
        chain(),
        { set: { family: "ip", table: "t", name: "s" } },
      ],
    },
    { create: [table(), chain()] },
    { add: [at({ position: 4 }), at({ id: 9 })] },
    { insert: [at({ position_id: 9 })] },
    { replace: [at({ handle: 2n ** 60n })] },
    {
      delete: [
        { rule: { family: "ip", table: "t", chain: "c", handle: 3 } },
        chain("c", { devices: ["eth0"] }),
      ],
    },
    { destroy: [{ obj: { type: "counter", family: "ip", table: "t", name: "o" } }, table()] },
  ];
  expect(registry.parse(registry.build(commands as never)).nftables).toEqual(commands);
});

test("damaged netlink gives a result that can be written, or one of our errors", () => {
  const batch = registry.build(everything);
  const damage = fc.array(fc.tuple(fc.nat(batch.length - 1), fc.oneof(fc.nat(255), fc.nat(12))), {
    minLength: 1,
    maxLength: 3,
  });
  fc.assert(
    fc.property(damage, (changes) => {
      const bytes = batch.slice();
      for (const [at, byte] of changes) bytes[at] = byte;
      try {
        const document = registry.parse(bytes);
        registry.validate(document);
        expect(registry.snprintf(document)).not.toMatch(/[^\P{Cc}\n\t]/u);
        registry.build(document);
      } catch (error) {
        if (!(error instanceof NftnlError)) throw error;
      }
    }),
    { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 600) },
  );
});

test("the codec gives the same where code generation is forbidden", () => {
  const script = `import * as n from "nftnl"; import fs from "node:fs";
    const r = n.createRegistry(n.allPlugins), batch = r.build(n.readDocument(r, fs.readFileSync(${JSON.stringify(FIXTURE)})));
    process.stdout.write(Buffer.from(batch).toString("hex") + n.writeDocument(r, r.parse(batch), "json"));`;
  const result = execute(
    process.execPath,
    ["--disallow-code-generation-from-strings", "--input-type=module", "-e", script],
    { cwd: root },
  );
  const batch = registry.build(everything);
  expect(result).toEqual({ status: 0, stderr: "", stdout: hex(batch) + json(batch) });
});
