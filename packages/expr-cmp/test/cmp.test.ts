import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { cmp } from "../src/index.js";

test("the cmp expression builds, parses, prints and validates", () => {
  checkPlugin(cmp, {
    valid: [
      {
        value: { type: "cmp", sreg: 1, op: "neq", data: { type: "ipv4_addr", value: "192.0.2.1" } },
        text: "[ cmp neq reg 1 0xc0000201 ]",
        attributes: "0800010000000001 0800020000000001 0c00038008000100c0000201",
      },
      {
        value: { type: "cmp", sreg: 9, op: "gte", data: { type: "mark", value: 7 } },
        text: "[ cmp gte reg 9 0x00000007 ]",
        attributes: "0800010000000009 0800020000000005 0c0003800800010007000000",
      },
    ],
    invalid: [
      { value: { type: "cmp", sreg: 5, op: "eq", data: { type: "bytes", value: "06" } }, mentions: "sreg" },
      {
        value: {
          type: "cmp",
          sreg: 1,
          op: "eq",
          data: { type: "bytes", value: "0000000000000000000000000000000000" },
        },
        mentions: "17 bytes",
      },
    ],
  });
});
