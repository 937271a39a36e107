import { expect, test } from "vitest";
import { namespace, registry, testWith } from "#support";
import { table } from "../src/index.js";
import { CASES, DECLARED, declare } from "./cases.js";

process.env.TZ = "UTC";

test("there are at least 150 different rules", () => {
  expect(new Set(CASES.flatMap(([, rules]) => Object.keys(rules))).size).toBeGreaterThanOrEqual(150);
});

for (const family of ["ip", "ip6", "inet", "bridge", "netdev"]) {
  testWith("kernel", "nft")(`${family} rules list in nft as nft's own do`, async () => {
    const cases = CASES.filter(([families]) => families.split(" ").includes(family)).flatMap(([, rules]) =>
      Object.entries(rules),
    );
    const [theirs, ours] = [await namespace(), await namespace()];
    theirs.nft(
      `table ${family} t {\nchain other {}\n${DECLARED}\nchain c {\n${cases.map(([source]) => source).join("\n")}\n}\n}`,
    );
    const built = table(family, "t");
    const declared = declare(built, built.chain("other"));
    const chain = built.chain("c");
    for (const [, steps] of cases) chain.rule(...[steps(declared)].flat());
    expect(registry.validate(built.entries())).toEqual([]);
    await (await ours.connect()).commit(built.entries());
    expect(ours.listing()).toBe(theirs.listing());
  });
}
