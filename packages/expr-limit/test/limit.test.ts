import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { limit } from "../src/index.js";

test("the limit expression builds, parses, prints and validates", () => {
  checkPlugin(limit, {
    valid: [
      {
        value: { type: "limit", rate: 400, unit: 3600, burst: 5, limit_type: "bytes", flags: ["inv"] },
        text: "[ limit rate 400/hour burst 5 type bytes flags 0x1 ]",
        attributes:
          "0c0001000000000000000190 0c0002000000000000000e10 0800030000000005 0800040000000001 0800050000000001",
      },
    ],
    invalid: [{ value: { type: "limit", rate: 0, unit: 1 }, mentions: "rate" }],
  });
});
