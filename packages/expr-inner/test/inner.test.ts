import { checkPlugin } from "@nftnl/core/testing";
import { meta } from "@nftnl/expr-meta";
import { test } from "vitest";
import { inner } from "../src/index.js";

test("the inner expression builds, parses, prints and validates", () => {
  checkPlugin(inner, {
    plugins: [meta],
    valid: [
      {
        value: {
          type: "inner",
          num: 0,
          inner_type: "vxlan",
          flags: ["hdrsize", "ll", "nh", "th"],
          hdrsize: 8,
          expr: { type: "meta", key: "protocol", dreg: 1 },
        },
        text: "[ inner type 1 hdrsize 8 flags f [ meta load protocol => reg 1 ] ]",
        attributes:
          "0800010000000000 0800020000000001 080003000000000f 0800040000000008 24000580090001006d657461000000001400028008000200000000010800010000000001",
      },
    ],
    invalid: [
      {
        value: {
          type: "inner",
          num: 0,
          inner_type: 1,
          flags: [],
          hdrsize: 8,
          expr: { type: "meta", key: "mark" },
        },
        mentions: "dreg",
      },
    ],
  });
});
