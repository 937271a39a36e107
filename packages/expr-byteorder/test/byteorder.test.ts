import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { byteorder } from "../src/index.js";

test("the byteorder expression builds, parses, prints and validates", () => {
  checkPlugin(byteorder, {
    valid: [
      {
        value: { type: "byteorder", sreg: 1, dreg: 2, op: "hton", len: 4, size: 4 },
        text: "[ byteorder reg 2 = hton(reg 1, 4, 4) ]",
        attributes: "0800010000000001 0800020000000002 0800030000000001 0800040000000004 0800050000000004",
      },
    ],
    invalid: [
      { value: { type: "byteorder", sreg: 1, dreg: 1, op: "hton", len: 3, size: 3 }, mentions: "size" },
    ],
  });
});
