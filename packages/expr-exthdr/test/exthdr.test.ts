import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { exthdr } from "../src/index.js";

test("the exthdr expression builds, parses, prints and validates", () => {
  checkPlugin(exthdr, {
    valid: [
      {
        value: { type: "exthdr", exthdr_type: "mh", offset: 2, len: 1, dreg: 1 },
        text: "[ exthdr load ipv6 1b @ 135 + 2 => reg 1 ]",
        attributes: "0500020087000000 0800030000000002 0800040000000001 0800010000000001",
      },
      {
        value: { type: "exthdr", op: "tcpopt", exthdr_type: 30, offset: 0, len: 0, flags: [] },
        text: "[ exthdr reset tcpopt 30 ]",
        attributes: "0800060000000001 050002001e000000",
      },
    ],
    invalid: [
      { value: { type: "exthdr", exthdr_type: "mh", offset: 2, len: 4, dreg: 123 }, mentions: "123" },
      {
        value: { type: "exthdr", op: "tcpopt", exthdr_type: 2, offset: 2, len: 3, sreg: 1 },
        mentions: "len",
      },
    ],
  });
});
