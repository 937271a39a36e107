import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { ctHelperObject } from "../src/index.js";

test("the ct_helper object builds, parses, prints and validates", () => {
  checkPlugin(ctHelperObject, {
    valid: [
      {
        value: { type: "ct_helper", helper_name: "ftp", l3proto: "ip", l4proto: "tcp" },
        text: "[ ct_helper helper_name ftp l3proto ip l4proto tcp ]",
        attributes: "0700010066747000 0600020000020000 0500030006000000",
      },
    ],
    invalid: [{ value: { type: "ct_helper", helper_name: "ftp" }, mentions: "l4proto" }],
  });
});
