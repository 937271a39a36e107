import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { connlimit } from "../src/index.js";

test("the connlimit expression builds, parses, prints and validates", () => {
  checkPlugin(connlimit, {
    valid: [
      {
        value: { type: "connlimit", count: 3, flags: ["inv"] },
        text: "[ connlimit count 3 flags 1 ]",
        attributes: "0800010000000003 0800020000000001",
      },
    ],
    invalid: [{ value: { type: "connlimit", flags: [] }, mentions: "count" }],
  });
});
