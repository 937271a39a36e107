import { checkPlugin } from "@nftnl/core/testing";
import { test } from "vitest";
import { nat } from "../src/index.js";

test("the nat expression builds, parses, prints and validates", () => {
  checkPlugin(nat, {
    valid: [
      {
        value: {
          type: "nat",
          nat_type: "dnat",
          family: "ip6",
          sreg_addr_min: 1,
          sreg_addr_max: 2,
          sreg_proto_min: 3,
          sreg_proto_max: 4,
          flags: ["persistent"],
        },
        text: "[ nat dnat ip6 addr_min reg 1 addr_max reg 2 proto_min reg 3 proto_max reg 4 flags 0x8 ]",
        attributes:
          "0800010000000001 080002000000000a 0800030000000001 0800040000000002 0800050000000003 0800060000000004 0800070000000008",
      },
    ],
    invalid: [
      { value: { type: "nat", nat_type: "dnatt", family: "ip" }, mentions: 'did you mean "dnat"' },
      { value: { type: "nat", nat_type: "snat", family: "inet", sreg_addr_min: 1 }, mentions: "family" },
    ],
  });
});
