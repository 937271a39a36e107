import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { target } from "../src/index.js";

test("the target expression builds, parses, prints and validates", () => {
  checkPlugin(target, {
    valid: [
      {
        value: { type: "target", name: "LOG", rev: 1, info: "6869000000000000" },
        text: "[ target name LOG rev 1 ]",
        attributes: "080001004c4f4700 0800020000000001 0c0003006869000000000000",
      },
    ],
    invalid: [{ value: { type: "target", name: "LOG" }, mentions: "info" }],
  });
});
