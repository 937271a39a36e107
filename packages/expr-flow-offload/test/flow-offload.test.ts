import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { flowOffload } from "../src/index.js";

test("the flow_offload expression builds, parses, prints and validates", () => {
  checkPlugin(flowOffload, {
    valid: [
      {
        value: { type: "flow_offload", table_name: "fast" },
        text: "[ flow_offload flowtable fast ]",
        attributes: "090001006661737400000000",
      },
    ],
    invalid: [{ value: { type: "flow_offload", table_name: "" }, mentions: "table_name" }],
  });
});
