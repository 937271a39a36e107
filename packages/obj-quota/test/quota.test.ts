import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { quotaObject } from "../src/index.js";

test("the quota object builds, parses, prints and validates", () => {
  checkPlugin(quotaObject, {
    valid: [
      {
        value: { type: "quota", bytes: 9, consumed: 9, flags: ["inv", "depleted"] },
        text: "[ quota bytes 9 consumed 9 flags 3 ]",
        attributes: "0c0001000000000000000009 0c0004000000000000000009 0800020000000001",
      },
    ],
    invalid: [{ value: { type: "quota", bytes: 1, consumed: 2 }, mentions: "consumed" }],
  });
});
