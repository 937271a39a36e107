import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { meta } from "../src/index.js";

test("the meta expression builds, parses, prints and validates", () => {
  checkPlugin(meta, {
    valid: [
      {
        value: { type: "meta", key: "l4proto", dreg: 1 },
        text: "[ meta load l4proto => reg 1 ]",
        attributes: "0800020000000010 0800010000000001",
      },
      {
        value: { type: "meta", key: "mark", sreg: 2 },
        text: "[ meta set mark with reg 2 ]",
        attributes: "0800020000000003 0800030000000002",
      },
      {
        value: { type: "meta", key: "ibrhwaddr", dreg: 1 },
        text: "[ meta load ibrhwaddr => reg 1 ]",
        attributes: "0800020000000025 0800010000000001",
      },
    ],
    invalid: [
      { value: { type: "meta", key: "iif", sreg: 1 }, mentions: "cannot be set" },
      { value: { type: "meta", key: "mrak", dreg: 1 }, mentions: 'did you mean "mark"' },
    ],
  });
});
