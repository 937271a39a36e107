import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { match } from "../src/index.js";

test("the match expression builds, parses, prints and validates", () => {
  checkPlugin(match, {
    valid: [
      {
        value: { type: "match", name: "comment", rev: 1, info: "6869000000000000" },
        text: "[ match name comment rev 1 ]",
        attributes: "0c000100636f6d6d656e7400 0800020000000001 0c0003006869000000000000",
      },
    ],
    invalid: [{ value: { type: "match", name: "comment" }, mentions: "info" }],
  });
});
