import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { fullcone } from "../src/index.js";

test("fullcone builds, parses, prints and validates", () => {
  checkPlugin(fullcone, {
    valid: [
      {
        value: { type: "fullcone", flags: ["proto_specified"], sreg_proto_min: 1, sreg_proto_max: 2 },
        text: "[ fullcone proto_min reg 1 proto_max reg 2 flags 0x2 ]",
        attributes: "0800010000000002 0800020000000001 0800030000000002",
      },
    ],
    invalid: [{ value: { type: "fullcone", sreg_proto_max: 2 }, mentions: "sreg_proto_min" }],
  });
});
