import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { bitwise } from "../src/index.js";

test("the bitwise expression builds, parses, prints and validates", () => {
  checkPlugin(bitwise, {
    valid: [
      {
        value: {
          type: "bitwise",
          sreg: 1,
          dreg: 1,
          len: 1,
          mask: { type: "bytes", value: "f0" },
          xor: { type: "bytes", value: "01" },
        },
        text: "[ bitwise reg 1 = ( reg 1 & 0xf0 ) ^ 0x01 ]",
        attributes:
          "0800010000000001 0800020000000001 0800030000000001 0c00048005000100f0000000 0c0005800500010001000000",
      },
      {
        value: { type: "bitwise", sreg: 1, dreg: 2, len: 4, op: "or", sreg2: 3 },
        text: "[ bitwise reg 2 = ( reg 1 | reg 3 ) ]",
        attributes: "0800010000000001 0800020000000002 0800030000000004 0800060000000004 0800080000000003",
      },
    ],
    invalid: [
      {
        value: {
          type: "bitwise",
          sreg: 1,
          dreg: 1,
          len: 2,
          mask: { type: "bytes", value: "f0" },
          xor: { type: "bytes", value: "0100" },
        },
        mentions: "mask",
      },
      { value: { type: "bitwise", sreg: 1, dreg: 1, len: 4, op: "lshift" }, mentions: "data" },
    ],
  });
});
