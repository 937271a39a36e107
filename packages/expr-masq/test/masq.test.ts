import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { masq } from "../src/index.js";

test("the masq expression builds, parses, prints and validates", () => {
  checkPlugin(masq, {
    valid: [
      {
        value: { type: "masq", sreg_proto_min: 1, sreg_proto_max: 2, flags: ["proto_specified", "random"] },
        text: "[ masq proto_min reg 1 proto_max reg 2 flags 0x6 ]",
        attributes: "0800020000000001 0800030000000002 0800010000000006",
      },
      { value: { type: "masq" }, text: "[ masq ]", attributes: "" },
    ],
    invalid: [{ value: { type: "masq", sreg_proto_max: 2 }, mentions: "sreg_proto_min" }],
  });
});
