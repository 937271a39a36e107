import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { redir } from "../src/index.js";

test("the redir expression builds, parses, prints and validates", () => {
  checkPlugin(redir, {
    valid: [
      {
        value: { type: "redir", sreg_proto_min: 1, sreg_proto_max: 2, flags: ["proto_specified", "random"] },
        text: "[ redir proto_min reg 1 proto_max reg 2 flags 0x6 ]",
        attributes: "0800010000000001 0800020000000002 0800030000000006",
      },
      { value: { type: "redir" }, text: "[ redir ]", attributes: "" },
    ],
    invalid: [{ value: { type: "redir", sreg_proto_max: 2 }, mentions: "sreg_proto_min" }],
  });
});
