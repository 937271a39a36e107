import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { payload } from "../src/index.js";

test("the payload expression builds, parses, prints and validates", () => {
  checkPlugin(payload, {
    valid: [
      {
        value: { type: "payload", base: "network", offset: 12, len: 4, dreg: 1 },
        text: "[ payload load 4b @ network header + 12 => reg 1 ]",
        attributes: "0800020000000001 080003000000000c 0800040000000004 0800010000000001",
      },
      {
        value: {
          type: "payload",
          base: "transport",
          offset: 2,
          len: 2,
          sreg: 1,
          csum_type: "inet",
          csum_offset: 16,
          csum_flags: ["l4_pseudo_header"],
        },
        text: "[ payload write reg 1 => 2b @ transport header + 2 csum_type 1 csum_off 16 csum_flags 0x1 ]",
        attributes:
          "0800020000000002 0800030000000002 0800040000000002 0800050000000001 0800060000000001 0800070000000010 0800080000000001",
      },
    ],
    invalid: [{ value: { type: "payload", base: "link", offset: 0, len: 6 }, mentions: "dreg or sreg" }],
  });
});
