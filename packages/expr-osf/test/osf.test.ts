import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { osf } from "../src/index.js";

test("the osf expression builds, parses, prints and validates", () => {
  checkPlugin(osf, {
    valid: [
      {
        value: { type: "osf", dreg: 1, ttl: "skip", flags: [] },
        text: "[ osf dreg 1 ]",
        attributes: "0800010000000001 0500020002000000",
      },
      {
        value: { type: "osf", dreg: 1, flags: ["version"] },
        text: "[ osf dreg 1 ]",
        attributes: "0800010000000001 0800030000000001",
      },
    ],
    invalid: [{ value: { type: "osf", ttl: "skip" }, mentions: "dreg" }],
  });
});
