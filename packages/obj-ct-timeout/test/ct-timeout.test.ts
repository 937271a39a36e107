import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { ctTimeoutObject } from "../src/index.js";

test("the ct_timeout object builds, parses, prints and validates", () => {
  checkPlugin(ctTimeoutObject, {
    valid: [
      {
        value: { type: "ct_timeout", l4proto: "tcp", data: { established: 100, close: 4 } },
        text: "[ ct_timeout l4proto tcp data { established 100 close 4 } ]",
        attributes: "0500020006000000 1400038008000300000000640800080000000004",
      },
      {
        value: { type: "ct_timeout", l3proto: "ip", l4proto: "udp", data: { replied: 20 } },
        text: "[ ct_timeout l3proto ip l4proto udp data { replied 20 } ]",
        attributes: "0600010000020000 0500020011000000 0c0003800800020000000014",
      },
    ],
    invalid: [
      {
        value: { type: "ct_timeout", l4proto: "udp", data: { established: 1 } },
        mentions: "no state established",
      },
    ],
  });
});
