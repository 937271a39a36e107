import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { counter } from "../src/index.js";

test("the counter expression builds, parses, prints and validates", () => {
  checkPlugin(counter, {
    valid: [
      {
        value: { type: "counter", pkts: 2, bytes: 2n ** 64n - 1n },
        text: "[ counter pkts 2 bytes 18446744073709551615 ]",
        attributes: "0c0002000000000000000002 0c000100ffffffffffffffff",
      },
      { value: { type: "counter" }, text: "[ counter pkts 0 bytes 0 ]", attributes: "" },
    ],
    invalid: [{ value: { type: "counter", pkts: -1 }, mentions: "pkts" }],
  });
});
