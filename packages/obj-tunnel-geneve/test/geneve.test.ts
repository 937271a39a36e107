import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { geneve } from "../src/index.js";

test("the geneve tunnel variant builds, parses, prints and validates", () => {
  checkPlugin(geneve, {
    valid: [
      {
        value: {
          type: "geneve",
          entries: [
            { class: 258, option_type: 1, data: "12345678" },
            { class: 1, option_type: 2, data: "" },
          ],
        },
        text: "[ geneve entries { class 258 option_type 1 data 12345678 },{ class 1 option_type 2 data none } ]",
        attributes:
          "1c000380060001000102000005000200010000000800030012345678 180003800600010000010000050002000200000004000300",
      },
    ],
    invalid: [
      {
        value: { type: "geneve", entries: [{ class: 1, option_type: 1, data: "123456" }] },
        mentions: "multiple of 4",
      },
      {
        value: {
          type: "geneve",
          entries: Array(2).fill({ class: 1, option_type: 1, data: "00".repeat(124) }),
        },
        mentions: "256 bytes",
      },
    ],
  });
});
