import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { tproxy } from "../src/index.js";

test("the tproxy expression builds, parses, prints and validates", () => {
  checkPlugin(tproxy, {
    valid: [
      {
        value: { type: "tproxy", family: "ip", sreg_addr: 1, sreg_port: 2 },
        text: "[ tproxy ip addr reg 1 port reg 2 ]",
        attributes: "0800010000000002 0800020000000001 0800030000000002",
      },
      {
        value: { type: "tproxy", family: "unspec", sreg_port: 1 },
        text: "[ tproxy port reg 1 ]",
        attributes: "0800010000000000 0800030000000001",
      },
    ],
    invalid: [{ value: { type: "tproxy", family: "unspec", sreg_addr: 1 }, mentions: "family" }],
  });
});
