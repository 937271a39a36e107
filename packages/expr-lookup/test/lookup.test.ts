import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { lookup } from "../src/index.js";

test("the lookup expression builds, parses, prints and validates", () => {
  checkPlugin(lookup, {
    valid: [
      {
        value: { type: "lookup", sreg: 1, set: "s", set_id: 7, flags: ["inv"] },
        text: "[ lookup reg 1 set s 0x1 ]",
        attributes: "0800020000000001 0600010073000000 0800040000000007 0800050000000001",
      },
      {
        value: { type: "lookup", sreg: 1, set: "m", dreg: 0 },
        text: "[ lookup reg 1 set m dreg 0 ]",
        attributes: "0800020000000001 060001006d000000 0800030000000000",
      },
    ],
    invalid: [{ value: { type: "lookup", sreg: 1, set: "m", dreg: 1, flags: ["inv"] }, mentions: "dreg" }],
  });
});
