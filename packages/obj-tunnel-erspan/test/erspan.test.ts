import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { erspan } from "../src/index.js";

test("the erspan tunnel variant builds, parses, prints and validates", () => {
  checkPlugin(erspan, {
    valid: [
      {
        value: { type: "erspan", version: 1, index: 5 },
        text: "[ erspan version 1 index 5 ]",
        attributes: "1400028008000100000000010800020000000005",
      },
      {
        value: { type: "erspan", version: 2, hwid: 10, dir: "egress" },
        text: "[ erspan version 2 hwid 10 dir egress ]",
        attributes: "1c0002800800010000000002050003000a0000000500040001000000",
      },
    ],
    invalid: [
      { value: { type: "erspan", version: 1, index: 5, hwid: 1 }, mentions: "both index and hwid" },
      { value: { type: "erspan", version: 2, index: 5 }, mentions: "index" },
    ],
  });
});
