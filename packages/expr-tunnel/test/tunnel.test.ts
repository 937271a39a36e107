import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { tunnel } from "../src/index.js";

test("the tunnel expression builds, parses, prints and validates", () => {
  checkPlugin(tunnel, {
    valid: [
      {
        value: { type: "tunnel", key: "id", dreg: 1, mode: "tx" },
        text: "[ tunnel load id => reg 1 mode tx ]",
        attributes: "0800010000000001 0800020000000001 0800030000000002",
      },
    ],
    invalid: [{ value: { type: "tunnel", key: "id" }, mentions: "dreg" }],
  });
});
