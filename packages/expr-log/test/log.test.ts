import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { log } from "../src/index.js";

test("the log expression builds, parses, prints and validates", () => {
  checkPlugin(log, {
    valid: [
      {
        value: { type: "log", prefix: "in:", group: 2, qthreshold: 9 },
        text: "[ log prefix in: group 2 snaplen 0 qthreshold 9 ]",
        attributes: "08000200696e3a00 0600010000020000 0600040000090000",
      },
      {
        value: { type: "log", level: "debug", flags: ["uid", "macdecode"] },
        text: "[ log level 7 uid macdecode ]",
        attributes: "0800050000000007 0800060000000028",
      },
    ],
    invalid: [
      { value: { type: "log", group: 65536 }, mentions: "65535" },
      { value: { type: "log", group: 1, level: "err" }, mentions: "level" },
    ],
  });
});
