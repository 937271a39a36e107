import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { hash } from "../src/index.js";

test("the hash expression builds, parses, prints and validates", () => {
  checkPlugin(hash, {
    valid: [
      {
        value: { type: "hash", sreg: 2, dreg: 1, len: 8, modulus: 2, seed: 0xbeef, offset: 100 },
        text: "[ hash reg 1 = jhash(reg 2, 8, 0xbeef) % mod 2 offset 100 ]",
        attributes:
          "0800010000000002 0800020000000001 0800030000000008 0800040000000002 080005000000beef 0800060000000064",
      },
      {
        value: { type: "hash", hash_type: "sym", dreg: 1, modulus: 2 },
        text: "[ hash reg 1 = symhash() % mod 2 ]",
        attributes: "0800070000000001 0800020000000001 0800040000000002",
      },
    ],
    invalid: [
      { value: { type: "hash", dreg: 1, modulus: 2 }, mentions: "sreg" },
      { value: { type: "hash", hash_type: "sym", dreg: 1, modulus: 0 }, mentions: "modulus" },
    ],
  });
});
