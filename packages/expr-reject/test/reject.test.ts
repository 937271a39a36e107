import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { reject } from "../src/index.js";

test("the reject expression builds, parses, prints and validates", () => {
  checkPlugin(reject, {
    valid: [
      {
        value: { type: "reject", reject_type: "icmpx_unreach", code: 3 },
        text: "[ reject type 2 code 3 ]",
        attributes: "0800010000000002 0500020003000000",
      },
      {
        value: { type: "reject", reject_type: "tcp_rst" },
        text: "[ reject type 1 code 0 ]",
        attributes: "0800010000000001",
      },
    ],
    invalid: [{ value: { type: "reject", reject_type: "icmp_unreach" }, mentions: "code" }],
  });
});
