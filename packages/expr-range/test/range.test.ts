import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { range } from "../src/index.js";

test("the range expression builds, parses, prints and validates", () => {
  checkPlugin(range, {
    valid: [
      {
        value: {
          type: "range",
          sreg: 1,
          op: "neq",
          from_data: { type: "inet_service", value: 1 },
          to_data: { type: "inet_service", value: 1023 },
        },
        text: "[ range neq reg 1 0x0001 0x03ff ]",
        attributes: "0800010000000001 0800020000000001 0c0003800600010000010000 0c0004800600010003ff0000",
      },
    ],
    invalid: [
      {
        value: {
          type: "range",
          sreg: 1,
          op: "eq",
          from_data: { type: "bytes", value: "01" },
          to_data: { type: "bytes", value: "0203" },
        },
        mentions: "to_data",
      },
    ],
  });
});
