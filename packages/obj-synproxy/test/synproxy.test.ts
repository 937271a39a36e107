import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { synproxyObject } from "../src/index.js";

test("the synproxy object builds, parses, prints and validates", () => {
  checkPlugin(synproxyObject, {
    valid: [
      {
        value: { type: "synproxy", mss: 1460, wscale: 7, flags: ["mss", "wscale", "timestamp"] },
        text: "[ synproxy mss 1460 wscale 7 flags mss,wscale,timestamp ]",
        attributes: "0600010005b40000 0500020007000000 080003000000000b",
      },
    ],
    invalid: [{ value: { type: "synproxy", wscale: 256 }, mentions: "255" }],
  });
});
