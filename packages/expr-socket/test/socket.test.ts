import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { socket } from "../src/index.js";

test("the socket expression builds, parses, prints and validates", () => {
  checkPlugin(socket, {
    valid: [
      {
        value: { type: "socket", key: "cgroupv2", dreg: 1, level: 2 },
        text: "[ socket load cgroupv2 => reg 1 level 2 ]",
        attributes: "0800010000000003 0800020000000001 0800030000000002",
      },
    ],
    invalid: [{ value: { type: "socket", key: "cgroupv2", dreg: 1 }, mentions: "level" }],
  });
});
