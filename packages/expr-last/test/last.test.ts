import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { last } from "../src/index.js";

test("the last expression builds, parses, prints and validates", () => {
  checkPlugin(last, {
    valid: [
      {
        value: { type: "last", set: 1, msecs: 300 },
        text: "[ last 300 ]",
        attributes: "0800010000000001 0c000200000000000000012c",
      },
      { value: { type: "last" }, text: "[ last never ]", attributes: "" },
    ],
    invalid: [{ value: { type: "last", msecs: 1.5 }, mentions: "msecs" }],
  });
});
