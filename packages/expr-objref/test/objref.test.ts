import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { objref } from "../src/index.js";

test("the objref expression builds, parses, prints and validates", () => {
  checkPlugin(objref, {
    valid: [
      {
        value: { type: "objref", objref_type: 1, name: "hits" },
        text: "[ objref type 1 name hits ]",
        attributes: "0800010000000001 0800020068697473",
      },
      {
        value: { type: "objref", sreg: 1, set: "m", set_id: 2 },
        text: "[ objref sreg 1 set m ]",
        attributes: "0800030000000001 050004006d000000 0800050000000002",
      },
    ],
    invalid: [{ value: { type: "objref", name: "hits" }, mentions: "objref_type" }],
  });
});
