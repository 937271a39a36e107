import { checkPlugin } from "@nftnl/core/testing";
import { counter } from "@nftnl/expr-counter";
import { test } from "vitest";
import { dynset } from "../src/index.js";

test("the dynset expression builds, parses, prints and validates", () => {
  checkPlugin(dynset, {
    plugins: [counter],
    valid: [
      {
        value: { type: "dynset", op: "update", set_name: "s", sreg_key: 1, timeout: 0 },
        text: "[ dynset update reg_key 1 set s ]",
        attributes: "0800030000000001 0600010073000000 0800040000000001",
      },
      {
        value: {
          type: "dynset",
          op: "add",
          set_name: "s",
          sreg_key: 1,
          timeout: 500,
          expressions: [{ type: "counter" }],
        },
        text: "[ dynset add reg_key 1 set s timeout 500ms expr [ counter pkts 0 bytes 0 ] ]",
        attributes:
          "0800030000000000 0600010073000000 0800040000000001 0c00060000000000000001f4 18000a80140001800c000100636f756e7465720004000280 0800090000000002",
      },
    ],
    invalid: [
      {
        value: { type: "dynset", op: "add", set_name: "s", sreg_key: 1, expr: { type: "countr" } },
        mentions: 'did you mean "counter"',
      },
    ],
  });
});
