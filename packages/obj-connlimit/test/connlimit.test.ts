import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { connlimitObject } from "../src/index.js";

test("the connlimit object builds, parses, prints and validates", () => {
  checkPlugin(connlimitObject, {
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
