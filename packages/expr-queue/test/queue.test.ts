import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { queue } from "../src/index.js";

test("the queue expression builds, parses, prints and validates", () => {
  checkPlugin(queue, {
    valid: [
      {
        value: { type: "queue", num: 4, total: 2, flags: ["bypass", "fanout"] },
        text: "[ queue num 4-5 bypass fanout ]",
        attributes: "0600010000040000 0600020000020000 0600030000030000",
      },
      {
        value: { type: "queue", sreg_qnum: 1 },
        text: "[ queue sreg_qnum 1 ]",
        attributes: "0800040000000001",
      },
    ],
    invalid: [{ value: { type: "queue", num: 65535, total: 2 }, mentions: "total" }],
  });
});
