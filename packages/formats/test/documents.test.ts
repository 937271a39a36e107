import { readFileSync } from "node:fs";
import { NftnlError } from "@nftnl/core";
import { jsonSchema, openDocument, readDocument, readExpressions, writeDocument } from "@nftnl/formats";
import Ajv from "ajv";
import fc from "fast-check";
import { expect, test } from "vitest";
import { chain, cmp, document, registry, root, rule, saddr, set, table, thrown } from "#support";

const [JSON_TEXT, XML_TEXT] = ["json", "xml"].map((format) =>
  readFileSync(`${root}test/fixtures/version-1.${format}`, "utf8"),
);
const clean = (input) => writeDocument(registry, openDocument(registry, input), "json");
const utf16 = (text) => Buffer.from(text, "utf16le");
const reversed = (_, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;

test.each(
  Object.entries({
    "a byte-order mark": `\ufeff${JSON_TEXT}`,
    "UTF-16": utf16(`\ufeff${JSON_TEXT}`),
    "big-endian UTF-16 without a mark": utf16(JSON_TEXT).swap16(),
    CRLF: JSON_TEXT.replaceAll("\n", "\r\n"),
    "tabs and reversed keys": JSON.stringify(JSON.parse(JSON_TEXT), reversed, "\t"),
    comments: `// it's "mine" {\n${JSON_TEXT.replaceAll('"family"', '/* ] */ "family"').replaceAll(",\n", ", // }\n")}`,
    "trailing commas": JSON_TEXT.replace(/(\d|\})(\n?[\]}])/g, "$1,$2"),
    "capital letters": JSON_TEXT.replace(
      /"(family|op|hooknum|info|dst|base|verdict|key_type)":"[^"]*"/g,
      (pair) => pair.replace(/:.*/, (value) => value.toUpperCase()),
    ),
    "a bare integer past 2^53": JSON_TEXT.replace('"9223372036854775809"', "9223372036854775809"),
    "a schema": JSON_TEXT.replace("{", '{"$schema":"x.json",'),
    "XML in UTF-16": utf16(`\ufeff${XML_TEXT.replace("UTF-8", "UTF-16")}`),
    "XML in Latin-1": Buffer.from(XML_TEXT.replace("UTF-8", "ISO-8859-1"), "latin1"),
    "indented XML with comments": XML_TEXT.replace(
      /<(\w+)>([^< ]+)</g,
      "\r\n  <!-- x --><$1>\r\n    $2\r\n  <",
    ),
  }),
)("a file with %s reads like the clean one", (_, input) => {
  expect(clean(input)).toBe(JSON_TEXT);
});

test.each([
  ["empty-input", " \n"],
  ["missing-field", "{}"],
  ["truncated", JSON_TEXT.slice(0, -4)],
  ["truncated", JSON_TEXT.slice(0, 900)],
  ["truncated", XML_TEXT.slice(0, -12)],
  ["syntax", `${JSON_TEXT}{}`],
  ["syntax", '{"nftables":[{"table":{"family":"ip" "name":"t"}}]}'],
  ["syntax", '<nftables version="1"><table><name>&evil;</name></table></nftables>'],
  ["syntax", '<nftables version="1">oops<table/></nftables>'],
  ["duplicate-key", '{"nftables":[{"table":{"family":"ip","name":"a","n\\u0061me":"b"}}]}'],
  ["duplicate-key", '{"nftables":[],"nftables":[]}'],
  ["duplicate-key", "<nftables><table><family>ip</family><name>a</name><name>b</name></table></nftables>"],
  ["out-of-range", '{"nftables":[{"table":{"family":"ip","name":"t","flags":1.0000000000000000001}}]}'],
  ["unknown-version", '<nftables version="2"/>'],
  ["unknown-key", '{"__proto__":{"nftables":[]},"nftables":[]}'],
  [
    "unknown-key",
    "<nftables><table><family>ip</family><name>a</name><__proto__><x>1</x></__proto__></table></nftables>",
  ],
  ["xml-doctype", '<!DOCTYPE a [<!ENTITY b "c">]><nftables/>'],
  ["too-deep", `{"nftables":[${"[".repeat(100_000)}`],
  ["too-deep", "<a>".repeat(100_000)],
  ["bad-encoding", Buffer.from('{"nftables":[{"table":{"family":"ip","name":"caf\xe9"}}]}', "latin1")],
  ["nft-format", '{"nftables": [{"metainfo": {"json_schema_version": 1}}]}'],
  ["nft-format", "#!/usr/sbin/nft -f\nflush ruleset\n"],
  ["nft-format", "# Generated\n*filter\nCOMMIT\n"],
])("bad input is refused with %s (%#)", async (code, input) => {
  expect((await thrown(() => readDocument(registry, input))).problems[0].code).toBe(code);
  expect({}).not.toHaveProperty("x");
});

test("problems have their line and column", () => {
  const place = (text) =>
    registry.validate(openDocument(registry, text)).map(({ line, column }) => [line, column]);
  expect(
    place(
      '{"nftables":[{"add":[\n{"table":{"name":"é","family":"ip"}}, {"set":{"family":"ip","table":"t","name":"s",\n "key_type":"mark","set_elem":[1,\n  -1], "x":1}}]}]}',
    ),
  ).toEqual([
    [4, 8],
    [4, 3],
  ]);
  expect(
    place(
      '<nftables version="1">\n<set><family>ip</family><table>t</table><name>s</name><key_type>mark</key_type>\n  <set_elem>1</set_elem>\n  <set_elem>x</set_elem></set></nftables>',
    ),
  ).toEqual([[4, 3]]);
});

test("any name or comment survives JSON and XML, as text without control characters", () => {
  const unit = fc.constantFrom(
    ..."a1 <>&\"'\\x*\t\r\n\x01\x7f\x85\x9b\u2028\ufffe\ufeffé😀",
    "\udcff",
    "\udc80",
    "]]>",
    "\\x41",
  );
  const text = fc.string({ unit, minLength: 1, maxLength: 12 });
  fc.assert(
    fc.property(text, text, (name, comment) => {
      const original = document(chain(name, { comment }), rule({ type: "log", prefix: comment }));
      for (const format of ["json", "xml"] as const) {
        const written = writeDocument(registry, original, format);
        expect(written).not.toMatch(/[^\P{Cc}\n]|\p{Cs}/u);
        expect(readDocument(registry, Buffer.from(written))).toEqual(original);
      }
      expect(registry.parse(registry.build(original)).nftables).toEqual([{ add: original.nftables }]);
    }),
    { seed: 5, numRuns: 300 },
  );
});

test("expressions that repeat from rule to rule read as they would alone", () => {
  const pool = [
    saddr,
    cmp("ipv4_addr", "192.0.2.1"),
    cmp("ipv4_addr", "192.0.2.2"),
    { type: "log", prefix: 'é,"expr":[{' },
    { type: "counter", pkts: "9007199254740993" },
  ];
  const rules = fc.array(fc.tuple(fc.array(fc.constantFrom(...pool), { maxLength: 4 }), fc.boolean()), {
    maxLength: 12,
  });
  fc.assert(
    fc.property(rules, (list) => {
      const entries = list.map(([expr]) => rule(...expr));
      const lines = entries.map((entry, i) =>
        JSON.stringify(entry)
          .replaceAll("},{", list[i][1] ? "},{" : "}, {")
          .replace(/"(\d{16})"/, "$1"),
      );
      expect(clean(`{"version":1,"nftables":[${lines}]}`)).toBe(
        writeDocument(registry, document(...entries), "json"),
      );
    }),
    { seed: 7, numRuns: 500 },
  );
  const twice = JSON.stringify(document(rule(saddr, saddr), rule(saddr, { ...saddr, x: 1 })));
  expect(() => clean(twice.replace('"x"', '"len"'))).toThrow('duplicate key "len"');
});

test("output is one entry or element to a line, with elements sorted", () => {
  expect(
    writeDocument(
      registry,
      [{ add: [table(), set({ key_type: "mark", set_elem: [256, 1] })] }, chain()] as never,
      "json",
    ),
  ).toBe(`{"version":1,"nftables":[
{"add":[
{"table":{"family":"ip","name":"t"}},
{"set":{"family":"ip","table":"t","name":"s","key_type":"mark","set_elem":[
  1,
  256
]}}
]},
{"chain":{"family":"ip","table":"t","name":"c"}}
]}
`);
});

test("libnftnl's dialects read as today's form", () => {
  const word = (tag, len, data) => `<${tag} type="value"><len>${len}</len><data0>${data}</data0></${tag}>`;
  const load =
    '<expr type="payload"><dreg>1</dreg><offset>12</offset><len>4</len><base>network</base></expr>';
  const compare = (data) => `<expr type="cmp"><sreg>1</sreg><op>eq</op>${data}</expr>`;
  const place = "<family>ip</family><table>t</table><chain>c</chain>";
  const wanted = rule(saddr, cmp("ipv4_addr", "192.0.2.1"));
  const read = (text) => readDocument(registry, text).nftables;
  expect(
    read(
      `<rule family="ip" table="t" chain="c" version="0"><rule_flags>0</rule_flags>${load}${compare(`<cmpdata>${word("data_reg", 4, "0x010200c0")}</cmpdata>`)}</rule>`,
    ),
  ).toEqual([wanted]);
  expect(
    read(`<nftables><rule>${place}${load}${compare(word("data_reg", 4, "0x010200c0"))}</rule></nftables>`),
  ).toEqual([wanted]);
  expect(
    read(
      `<nftables><add><rule>${place}${load}${compare(`<data>${word("reg", 4, "0x010200c0")}</data>`)}</rule></add></nftables>`,
    ),
  ).toEqual([{ add: [wanted] }]);
  expect(
    read(
      '<chain name="c" version="0"><properties><table>t</table><family>ip</family><hooknum>NF_INET_LOCAL_IN</hooknum><prio>-5</prio></properties></chain>',
    ),
  ).toEqual([chain("c", { hooknum: "input", prio: -5 })]);
  expect(readExpressions(registry, '<expr type="nat"><type>snat</type><family>ip</family></expr>')).toEqual([
    { type: "nat", nat_type: "snat", family: "ip" },
  ]);
  const boundary = (data0, flags) => ({ flags, key: { reg: { type: "value", len: 2, data0 } } });
  const old = set({
    flags: 4,
    key_type: 13,
    key_len: 2,
    set_elem: [boundary("0x1400", 1), boundary("0x0a00", 0), boundary("0x00ff", 0)],
  });
  expect(read(JSON.stringify({ nftables: [old] }))).toEqual([
    set({ flags: ["interval"], key_type: "inet_service", set_elem: ["10-19", "65280-65535"] }),
  ]);
  expect(() => read(`<rule>${place}${compare(word("data_reg", 1, "0x010200c0"))}</rule>`)).toThrow("len");
});

test("a lone rule or a list of expressions is valid input", () => {
  for (const input of [[saddr], saddr, { expr: [saddr] }, rule(saddr), rule(saddr).rule])
    expect(readExpressions(registry, JSON.stringify(input))).toEqual([saddr]);
  for (const input of [rule(saddr), rule(saddr).rule])
    expect(readDocument(registry, JSON.stringify(input))).toEqual(document(rule(saddr)));
});

test("the JSON Schema accepts exports and refuses mistakes", () => {
  const accepts = new Ajv({ strictTypes: false }).compile(jsonSchema(registry));
  const commands = writeDocument(
    registry,
    registry.parse(registry.build(openDocument(registry, JSON_TEXT))),
    "json",
  );
  for (const text of [JSON_TEXT, commands])
    expect([accepts(JSON.parse(text)), accepts.errors]).toEqual([true, null]);
  for (const bad of [
    rule({ type: "paylod" }),
    rule({ ...saddr, ofset: 1 }),
    rule({ type: "log", group: 70000 }),
    rule({ type: "cmp" }),
    chain("c", { policy: "allow" }),
  ]) {
    expect(accepts(document(bad))).toBe(false);
  }
});

test("damaged documents give a result or one of our errors", () => {
  const use = (input) => {
    try {
      registry.validate(openDocument(registry, input));
      registry.build(readDocument(registry, input));
      registry.snprintf(openDocument(registry, input));
    } catch (error) {
      if (!(error instanceof NftnlError)) throw error;
    }
  };
  const settings = { seed: 6, numRuns: Number(process.env.FUZZ_RUNS ?? 300) };
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(40),
    fc.oneof(fc.constantFrom(...'{}[]",:<>/\\&-0', "", "null"), fc.string()),
  );
  fc.assert(
    fc.property(fc.constantFrom(JSON_TEXT, XML_TEXT), edit, (text, [place, length, insert]) =>
      use(text.slice(0, place % text.length) + insert + text.slice((place % text.length) + length)),
    ),
    settings,
  );
  const values = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom("bytes", "concat", "verdict", "constructor", [], {}, 0, 255, { reg: { type: "value" } }),
  );
  fc.assert(
    fc.property(fc.nat(), values, fc.boolean(), (place, value, versioned) => {
      let left = place % 1100;
      use(
        JSON.stringify({ ...JSON.parse(JSON_TEXT), version: versioned ? 1 : undefined }, (_, each) =>
          left-- === 1 ? value : each,
        ),
      );
    }),
    settings,
  );
});
