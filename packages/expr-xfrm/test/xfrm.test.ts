import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { xfrm } from "../src/index.js";

test("the xfrm expression builds, parses, prints and validates", () => {
  checkPlugin(xfrm, {
    valid: [
      {
        value: { type: "xfrm", key: "spi", dir: "out", spnum: 2, dreg: 1 },
        text: "[ xfrm load out 2 spi => reg 1 ]",
        attributes: "0800020000000006 0500030001000000 0800040000000002 0800010000000001",
      },
    ],
    invalid: [{ value: { type: "xfrm", key: "spi", dir: "in", spnum: 6, dreg: 1 }, mentions: "spnum" }],
  });
});
