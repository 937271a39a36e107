import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { dup } from "../src/index.js";

test("the dup expression builds, parses, prints and validates", () => {
  checkPlugin(dup, {
    valid: [
      {
        value: { type: "dup", sreg_addr: 1, sreg_dev: 2 },
        text: "[ dup sreg_addr 1 sreg_dev 2 ]",
        attributes: "0800010000000001 0800020000000002",
      },
    ],
    invalid: [{ value: { type: "dup", sreg_dev: 0 }, mentions: "sreg_dev" }],
  });
});
