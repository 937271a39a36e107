import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { ctExpectObject } from "../src/index.js";

test("the ct_expect object builds, parses, prints and validates", () => {
  checkPlugin(ctExpectObject, {
    valid: [
      {
        value: { type: "ct_expect", l3proto: "ip", l4proto: "udp", dport: 53, timeout: 1000, size: 4 },
        text: "[ ct_expect l3proto ip l4proto udp dport 53 timeout 1000 size 4 ]",
        attributes: "0600010000020000 0500020011000000 0600030000350000 08000400e8030000 0500050004000000",
      },
    ],
    invalid: [
      { value: { type: "ct_expect", l4proto: "udp", dport: 70000, timeout: 1, size: 1 }, mentions: "dport" },
    ],
  });
});
