import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { vxlan } from "../src/index.js";

test("the vxlan tunnel variant builds, parses, prints and validates", () => {
  checkPlugin(vxlan, {
    valid: [
      {
        value: { type: "vxlan", gbp: 200 },
        text: "[ vxlan gbp 200 ]",
        attributes: "0c00018008000100000000c8",
      },
    ],
    invalid: [{ value: { type: "vxlan", gbp: 1, index: 5 }, mentions: "index" }],
  });
});
