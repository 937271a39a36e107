import { alias, defineObject, family, type Infer, nested, oneOf, optional, u32 } from "@nftnl/core";

const PROTOCOLS = {
  icmp: 1,
  tcp: 6,
  udp: 17,
  dccp: 33,
  gre: 47,
  icmpv6: 58,
  sctp: 132,
  udplite: 136,
} as const;

// Each protocol numbers its states from 1, so one attribute has several names.
const TCP = [
  "syn_sent",
  "syn_recv",
  "established",
  "fin_wait",
  "close_wait",
  "last_ack",
  "time_wait",
  "close",
  "syn_sent2",
  "retrans",
  "unack",
] as const;
const UDP = ["unreplied", "replied"] as const;
const SCTP = [
  "closed",
  "cookie_wait",
  "cookie_echoed",
  "sctp_established",
  "shutdown_sent",
  "shutdown_recd",
  "shutdown_ack_sent",
  "heartbeat_sent",
  "heartbeat_acked",
] as const;
const DCCP = ["request", "respond", "partopen", "open", "closereq", "closing", "timewait"] as const;
const OTHER = ["timeout"] as const;
const STATES: Record<string, readonly string[]> = {
  tcp: TCP,
  udp: UDP,
  udplite: UDP,
  gre: UDP,
  sctp: SCTP,
  dccp: DCCP,
};
const statesOf = (protocol: string | number) => STATES[protocol] ?? OTHER;

/** What the kernel fills in, unless its sysctls are changed. */
const DEFAULTS: Record<string, number[]> = {
  tcp: [120, 60, 432000, 120, 60, 30, 120, 10, 120, 300, 300],
  udp: [30, 120],
  udplite: [30, 120],
  gre: [30, 180],
  icmp: [30],
  icmpv6: [30],
  sctp: [10, 3, 3, 210, 3, 3, 3, 30, 0],
};

const seconds = (attribute: number) => optional(u32(attribute));
const stateFields = Object.fromEntries(
  TCP.flatMap((first, i) => [
    [first, seconds(i + 1)],
    ...[UDP, SCTP, DCCP, OTHER]
      .filter((names) => i < names.length)
      .map((names) => [names[i], alias(seconds(i + 1))]),
  ]),
) as Record<
  (typeof TCP | typeof UDP | typeof SCTP | typeof DCCP | typeof OTHER)[number],
  ReturnType<typeof seconds>
>;

/** Gives connections timeouts of their own: `data` holds seconds for each state of the protocol. */
export const ctTimeoutObject = defineObject({
  type: "ct_timeout",
  id: 7,
  fields: {
    l3proto: optional(family(1, { bits: 16 })),
    l4proto: oneOf(2, PROTOCOLS, { bits: 8 }),
    data: nested(3, stateFields),
  },
  afterParse(o) {
    const names = statesOf(o.l4proto);
    const rename = (name: string) => names[TCP.indexOf(name as "close")] ?? name;
    return {
      ...o,
      data: Object.fromEntries(Object.entries(o.data).map(([name, value]) => [rename(name), value])),
    };
  },
  validate(o, check) {
    const names = statesOf(o.l4proto);
    const stray = Object.keys(o.data).find((name) => name !== "opaque" && !names.includes(name));
    if (stray) check.fail("data", `${o.l4proto} has no state ${stray}`, names.join(", "));
  },
  withDefaults(o, table) {
    const usual = (DEFAULTS[o.l4proto] ?? []).map((seconds, i) => [statesOf(o.l4proto)[i], seconds]);
    return { ...o, l3proto: o.l3proto ?? table.family, data: { ...Object.fromEntries(usual), ...o.data } };
  },
});

/** A `ct_timeout` object. */
export type CtTimeoutObject = Infer<typeof ctTimeoutObject>;
