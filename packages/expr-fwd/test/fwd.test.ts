import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { fwd } from "../src/index.js";

test("the fwd expression builds, parses, prints and validates", () => {
  checkPlugin(fwd, {
    valid: [
      {
        value: { type: "fwd", sreg_dev: 1, sreg_addr: 2, nfproto: "ip6" },
        text: "[ fwd sreg_dev 1 sreg_addr 2 nfproto 10 ]",
        attributes: "0800010000000001 0800020000000002 080003000000000a",
      },
    ],
    invalid: [{ value: { type: "fwd", sreg_dev: 1, sreg_addr: 2 }, mentions: "nfproto" }],
  });
});
