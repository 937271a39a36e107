import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { numgen } from "../src/index.js";

test("the numgen expression builds, parses, prints and validates", () => {
  checkPlugin(numgen, {
    valid: [
      {
        value: { type: "numgen", numgen_type: "random", dreg: 1, modulus: 2, offset: 100 },
        text: "[ numgen reg 1 = random mod 2 offset 100 ]",
        attributes: "0800030000000001 0800010000000001 0800020000000002 0800040000000064",
      },
    ],
    invalid: [
      {
        value: { type: "numgen", numgen_type: "inc", dreg: 1, modulus: 2, offset: 0xffffffff },
        mentions: "offset",
      },
    ],
  });
});
