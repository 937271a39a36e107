import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { secmarkObject } from "../src/index.js";

test("the secmark object builds, parses, prints and validates", () => {
  checkPlugin(secmarkObject, {
    valid: [
      {
        value: { type: "secmark", ctx: "u:r:ssh_t:s0" },
        text: "[ secmark ctx u:r:ssh_t:s0 ]",
        attributes: "10000100753a723a7373685f743a7330",
      },
    ],
    invalid: [{ value: { type: "secmark", ctx: "" }, mentions: "ctx" }],
  });
});
