import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { fib } from "../src/index.js";

test("the fib expression builds, parses, prints and validates", () => {
  checkPlugin(fib, {
    valid: [
      {
        value: { type: "fib", flags: ["daddr", "iif", "present"], result: "oif", dreg: 1 },
        text: "[ fib daddr . iif oif present => reg 1 ]",
        attributes: "080003000000002a 0800020000000001 0800010000000001",
      },
    ],
    invalid: [
      { value: { type: "fib", flags: ["saddr", "daddr"], result: "type", dreg: 1 }, mentions: "exactly one" },
    ],
  });
});
