import { checkPlugin } from "@nftnl/core/testing";
import { vxlan } from "@nftnl/obj-tunnel-vxlan";
import { test } from "vitest";
import { tunnelObject } from "../src/index.js";

test("the tunnel object builds, parses, prints and validates", () => {
  checkPlugin(tunnelObject, {
    plugins: [vxlan],
    valid: [
      {
        value: {
          type: "tunnel",
          id: 10,
          src: "192.0.2.1",
          dst: "192.0.2.2",
          dport: 4789,
          ttl: 9,
          options: { type: "vxlan", gbp: 5 },
        },
        text: "[ tunnel id 10 src 192.0.2.1 dst 192.0.2.2 dport 4789 ttl 9 options { type vxlan gbp 5 } ]",
        attributes:
          "080001000000000a 0600080012b50000 0500060009000000 100009800c0001800800010000000005 1400028008000100c000020108000200c0000202",
      },
      {
        value: { type: "tunnel", id: 1, dst: "2001:db8::1", flowlabel: 7 },
        text: "[ tunnel id 1 dst 2001:db8::1 flowlabel 7 ]",
        attributes: "0800010000000001 200003801400020020010db80000000000000000000000010800030000000007",
      },
    ],
    invalid: [
      { value: { type: "tunnel", id: 1, src: "::1", dst: "192.0.2.2" }, mentions: "families" },
      {
        value: { type: "tunnel", id: 1, dst: "192.0.2.2", options: { type: "vxlan", gbp: 1, index: 5 } },
        mentions: 'vxlan has no field "index"',
      },
    ],
  });
});
