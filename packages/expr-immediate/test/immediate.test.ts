import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { immediate } from "../src/index.js";

test("the immediate expression builds, parses, prints and validates", () => {
  checkPlugin(immediate, {
    valid: [
      {
        value: { type: "immediate", dreg: 0, data: { type: "verdict", verdict: "jump", chain: "next" } },
        text: "[ immediate reg 0 jump -> next ]",
        attributes: "0800010000000000 1c0002801800028008000100fffffffd090002006e65787400000000",
      },
      {
        value: { type: "immediate", dreg: 1, data: { type: "inet_service", value: 8080 } },
        text: "[ immediate reg 1 0x1f90 ]",
        attributes: "0800010000000001 0c000280060001001f900000",
      },
    ],
    invalid: [
      {
        value: { type: "immediate", dreg: 0, data: { type: "verdict", verdict: "goto" } },
        mentions: "chain",
      },
    ],
  });
});
