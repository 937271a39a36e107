import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { notrack } from "../src/index.js";

test("the notrack expression builds, parses, prints and validates", () => {
  checkPlugin(notrack, {
    valid: [{ value: { type: "notrack" }, text: "[ notrack ]", attributes: "" }],
    invalid: [{ value: { type: "notrack", zone: 1 }, mentions: "zone" }],
  });
});
