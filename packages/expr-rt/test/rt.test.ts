import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { rt } from "../src/index.js";

test("the rt expression builds, parses, prints and validates", () => {
  checkPlugin(rt, {
    valid: [
      {
        value: { type: "rt", key: "tcpmss", dreg: 1 },
        text: "[ rt load tcpmss => reg 1 ]",
        attributes: "0800020000000003 0800010000000001",
      },
    ],
    invalid: [{ value: { type: "rt", key: "nexthop", dreg: 1 }, mentions: "nexthop4" }],
  });
});
