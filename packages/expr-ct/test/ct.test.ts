import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { ct } from "../src/index.js";

test("the ct expression builds, parses, prints and validates", () => {
  checkPlugin(ct, {
    valid: [
      {
        value: { type: "ct", key: "src_ip", dreg: 1, dir: "reply" },
        text: "[ ct load src_ip => reg 1 , dir reply ]",
        attributes: "0800020000000013 0800010000000001 0500030001000000",
      },
      {
        value: { type: "ct", key: "mark", sreg: 2 },
        text: "[ ct set mark with reg 2 ]",
        attributes: "0800020000000003 0800040000000002",
      },
    ],
    invalid: [
      { value: { type: "ct", key: "state", sreg: 1 }, mentions: "cannot be set" },
      { value: { type: "ct", key: "proto_dst", dreg: 1 }, mentions: "dir" },
    ],
  });
});
