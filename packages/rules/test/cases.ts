import {
  accept,
  addTo,
  comment,
  concat,
  connlimit,
  counter,
  ct,
  deleteFrom,
  dnat,
  drop,
  ether,
  goto,
  icmp,
  icmpv6,
  ip,
  ip6,
  jump,
  limit,
  log,
  masquerade,
  meta,
  notrack,
  quota,
  redirect,
  reject,
  snat,
  tcp,
  th,
  udp,
  updateIn,
  use,
  verdict,
  vlan,
} from "../src/index.js";

/** What every table holds beside its rules, in nft's syntax and in ours. */
export const DECLARED = `
  counter hits {}
  counter other {}
  quota budget { over 5000 bytes }
  limit pace { rate 7/hour; }
  set hosts { type ipv4_addr; elements = { 192.0.2.1, 192.0.2.9 } }
  set nets { type ipv6_addr; flags interval; elements = { 2001:db8::/32, fe80::1-fe80::9 } }
  set marks { type mark; flags interval; elements = { 1-5, 4096 } }
  set names { type ifname; flags interval; elements = { "eth*", "wg0" } }
  set services { type inet_proto . inet_service; elements = { tcp . 22, udp . 53 } }
  set grants { type ipv4_addr . inet_service; flags interval; elements = { 10.0.0.0/8 . 1-1023 } }
  set seen { type ipv4_addr; flags dynamic, timeout; timeout 5m; size 100; }
  set counted { type inet_service; counter; elements = { 25 } }
  map learned { type ipv4_addr : mark; flags dynamic; size 100; }
  map classes { type inet_service : mark; elements = { 22 : 1, 80 : 2 } }
  map routes { type ifname : verdict; elements = { "lo" : accept, "dmz0" : jump other } }
  map backends { type inet_service : ipv4_addr . inet_service; elements = { 80 : 10.0.0.1 . 8080 } }
  map counters { type inet_service : counter; elements = { 22 : "hits" } }`;

export function declare(t, other) {
  const hits = t.counter("hits");
  return {
    other,
    hits,
    otherHits: t.counter("other"),
    budget: t.quota("budget", { bytes: 5000, over: true }),
    pace: t.limit("pace", { packets: 7, per: "hour" }),
    hosts: t.set("hosts", "ipv4_addr", { elements: ["192.0.2.1", "192.0.2.9"] }),
    nets: t.set("nets", ip6.saddr, { interval: true, elements: ["2001:db8::/32", "fe80::1-fe80::9"] }),
    marks: t.set("marks", "mark", { interval: true, elements: ["1-5", 4096] }),
    names: t.set("names", "ifname", { interval: true, elements: ["eth*", "wg0"] }),
    services: t.set("services", ["inet_proto", "inet_service"], {
      elements: [
        ["tcp", 22],
        ["udp", 53],
      ],
    }),
    grants: t.set("grants", concat(ip.saddr, tcp.dport), {
      interval: true,
      elements: [["10.0.0.0/8", "1-1023"]],
    }),
    seen: t.set("seen", "ipv4_addr", { dynamic: true, timeout: "5m", size: 100 }),
    counted: t.set("counted", "inet_service", { each: [counter()], elements: [25] }),
    learned: t.map("learned", "ipv4_addr", "mark", { dynamic: true, size: 100 }),
    classes: t.map("classes", "inet_service", "mark", {
      elements: [
        [22, 1],
        [80, 2],
      ],
    }),
    routes: t.map("routes", "ifname", "verdict", {
      elements: [
        ["lo", accept()],
        ["dmz0", jump(other)],
      ],
    }),
    backends: t.map("backends", "inet_service", ["ipv4_addr", "inet_service"], {
      elements: [[80, ["10.0.0.1", 8080]]],
    }),
    counters: t.objectMap("counters", "inet_service", "counter", { elements: [[22, hits]] }),
  };
}

const ALL = "ip ip6 inet bridge netdev";
const V4 = "ip inet bridge netdev";
const V6 = "ip6 inet bridge netdev";
const ROUTED = "ip ip6 inet";
const LINK = "bridge netdev";

/** The families, then each rule as nft has it and as we do. */
export const CASES: [string, Record<string, (declared) => unknown>][] = [
  [
    ALL,
    {
      "ether saddr 02:00:5e:10:00:01": () => ether.saddr.eq("02:00:5E:10:00:01"),
      "ether daddr != ff:ff:ff:ff:ff:ff": () => ether.daddr.ne("ff:ff:ff:ff:ff:ff"),
      "ether saddr { 02:00:00:00:00:01, 02:00:00:00:00:02 }": () =>
        ether.saddr.in("02:00:00:00:00:01", "02:00:00:00:00:02"),
      "ether daddr & 01:00:00:00:00:00 == 01:00:00:00:00:00": () =>
        ether.daddr.mask("01:00:00:00:00:00").eq("01:00:00:00:00:00"),
      "tcp dport 22": () => tcp.dport.eq(22),
      "tcp sport != 22": () => tcp.sport.ne(22),
      "tcp dport < 1024": () => tcp.dport.lt(1024),
      "tcp dport <= 1023": () => tcp.dport.le(1023),
      "tcp sport > 1023": () => tcp.sport.gt(1023),
      "tcp sport >= 1024": () => tcp.sport.ge(1024),
      "tcp dport 8000-8100": () => tcp.dport.between(8000, 8100),
      "tcp dport 0-1023": () => tcp.dport.eq("0-1023"),
      "tcp dport != 8000-8100": () => tcp.dport.notBetween(8000, 8100),
      "tcp dport { 80, 443 }": () => tcp.dport.in(80, 443),
      "tcp dport != { 80, 443, 8000-8100 }": () => tcp.dport.notIn(80, 443, "8000-8100"),
      "tcp dport { 0-9, 65000-65535 }": () => tcp.dport.in("0-9", "65000-65535"),
      "tcp sequence 4000000000": () => tcp.sequence.eq(4_000_000_000),
      "tcp ackseq > 5": () => tcp.ackseq.gt(5),
      "tcp window { 0, 512 }": () => tcp.window.in(0, 512),
      "tcp flags syn": () => tcp.flags.in("syn"),
      "tcp flags fin,rst": () => tcp.flags.in("fin", "rst"),
      "tcp flags ! fin,rst": () => tcp.flags.notIn("fin", "rst"),
      "tcp flags == syn": () => tcp.flags.eq("syn"),
      "tcp flags & (syn | ack) == syn": () => tcp.flags.mask("syn,ack").eq("syn"),
      "tcp flags & (fin | syn | rst | ack) != syn": () => tcp.flags.mask("fin,syn,rst,ack").ne("syn"),
      "udp dport 53": () => udp.dport.eq(53),
      "udp sport { 67, 68 } udp length > 300": () => [udp.sport.in(67, 68), udp.length.gt(300)],
      "meta l4proto { tcp, udp } th dport 53": () => [meta.l4proto.in("tcp", "udp"), th.dport.eq(53)],
      "meta l4proto sctp th sport 9": () => [meta.l4proto.eq("sctp"), th.sport.eq(9)],
      "meta l4proto != tcp": () => meta.l4proto.ne("tcp"),
      'iifname "eth0"': () => meta.iifname.eq("eth0"),
      'iifname != "veth*"': () => meta.iifname.ne("veth*"),
      'oifname { "eth0", "eth1" }': () => meta.oifname.in("eth0", "eth1"),
      'oifname { "eth*", "wg0" }': () => meta.oifname.in("eth*", "wg0"),
      "iifname @names": (d) => meta.iifname.in(d.names),
      'iif "lo"': () => meta.iif.eq(1),
      "oif != 77": () => meta.oif.ne(77),
      "meta iiftype loopback": () => meta.iiftype.eq("loopback"),
      "meta oiftype { ether, ppp }": () => meta.oiftype.in("ether", "ppp"),
      "iifgroup 5 oifgroup != 6": () => [meta.iifgroup.eq(5), meta.oifgroup.ne(6)],
      "meta length > 1000": () => meta.length.gt(1000),
      "meta length 33-45": () => meta.length.between(33, 45),
      "meta length { 33, 300 }": () => meta.length.in(33, 300),
      "meta length { 33-55, 300-400 }": () => meta.length.in("33-55", "300-400"),
      "meta mark 7": () => meta.mark.eq(7),
      "meta mark & 0xff00 == 0x1200": () => meta.mark.mask(0xff00).eq(0x1200),
      "meta mark >= 256": () => meta.mark.ge(256),
      "meta mark != 256-511": () => meta.mark.ne("256-511"),
      "meta mark { 1, 256 }": () => meta.mark.in(1, 256),
      "meta mark @marks": (d) => meta.mark.in(d.marks),
      "meta skuid 4001 meta skgid 4000-5000": () => [meta.skuid.eq(4001), meta.skgid.between(4000, 5000)],
      "meta pkttype multicast": () => meta.pkttype.eq("multicast"),
      "meta cpu 1 meta cgroup 9": () => [meta.cpu.eq(1), meta.cgroup.eq(9)],
      "meta priority 1:a": () => meta.priority.eq("1:a"),
      'meta day "Saturday"': () => meta.day.eq("Saturday"),
      'meta hour "09:00"-"17:30"': () => meta.hour.between("09:00", "17:30"),
      'meta time < "2030-01-02 03:04:05"': () => meta.time.lt("2030-01-02T03:04:05Z"),
      "meta l4proto . th dport @services": (d) => concat(meta.l4proto, th.dport).in(d.services),
      'iifname . tcp dport { "eth0" . 22, "wg0" . 80 }': () =>
        concat(meta.iifname, tcp.dport).in(["eth0", 22], ["wg0", 80]),
      "meta mark . udp dport != { 1 . 53, 2 . 123 }": () =>
        concat(meta.mark, udp.dport).notIn([1, 53], [2, 123]),
      "tcp dport @counted": (d) => tcp.dport.in(d.counted),
      "iifname vmap @routes": (d) => meta.iifname.vmap(d.routes),
      "tcp dport vmap { 22 : accept, 23 : drop, 80 : jump other, 81 : goto other, 82 : return }": (d) =>
        tcp.dport.vmap([
          [22, accept()],
          [23, drop()],
          [80, jump(d.other)],
          [81, goto(d.other)],
          [82, verdict("return")],
        ]),
      "udp dport vmap { 1-99 : drop, 100-199 : accept }": () =>
        udp.dport.vmap([
          ["1-99", drop()],
          ["100-199", accept()],
        ]),
      "meta mark set 0x2a": () => meta.mark.set(42),
      "meta mark set tcp dport map @classes": (d) => meta.mark.set(tcp.dport.map(d.classes)),
      "meta mark set udp dport map { 53 : 1, 123 : 2 }": () =>
        meta.mark.set(
          udp.dport.map([
            [53, 1],
            [123, 2],
          ]),
        ),
      "meta mark set meta mark & 0xff": () => meta.mark.set(meta.mark.mask(0xff)),
      "meta priority set 1:2": () => meta.priority.set("1:2"),
      "meta nftrace set 1": () => meta.nftrace.set(1),
      accept: () => accept(),
      "counter drop": () => [counter(), drop()],
      "jump other": (d) => jump(d.other),
      "goto other": (d) => goto(d.other),
      return: () => verdict("return"),
      continue: () => verdict("continue"),
      'accept comment "why not"': () => [accept(), comment("why not")],
      'log prefix "in: " group 3 snaplen 64': () => log({ prefix: "in: ", group: 3, snaplen: 64 }),
      "limit rate 10/minute": () => limit({ packets: 10, per: "minute" }),
      "limit rate over 3/second burst 9 packets drop": () => [
        limit({ packets: 3, per: "second", burst: 9, over: true }),
        drop(),
      ],
      "limit rate 2 mbytes/second": () => limit({ bytes: 2 << 20, per: "second" }),
      "quota 1 kbytes": () => quota({ bytes: 1024 }),
      "quota over 900 bytes used 100 bytes": () => quota({ bytes: 900, used: 100, over: true }),
      'counter name "hits"': (d) => use(d.hits),
      'quota name "budget" limit name "pace"': (d) => [use(d.budget), use(d.pace)],
      "counter name tcp dport map @counters": (d) => use(tcp.dport.map(d.counters)),
      'counter name udp dport map { 53 : "hits", 123 : "other" }': (d) =>
        use(
          udp.dport.map([
            [53, d.hits],
            [123, d.otherHits],
          ]),
        ),
      notrack: () => notrack(),
      "tcp dport 22 counter accept": () => [tcp.dport.eq(22), { type: "counter" }, accept()],
    },
  ],
  [
    V4,
    {
      "ip saddr 192.0.2.1": () => ip.saddr.eq("192.0.2.1"),
      "ip daddr != 192.0.2.1": () => ip.daddr.ne("192.0.2.1"),
      "ip saddr 10.0.0.0/8": () => ip.saddr.eq("10.0.0.0/8"),
      "ip saddr != 172.16.0.0/12": () => ip.saddr.ne("172.16.0.0/12"),
      "ip daddr 192.0.2.5-192.0.2.9": () => ip.daddr.between("192.0.2.5", "192.0.2.9"),
      "ip daddr > 224.0.0.0": () => ip.daddr.gt("224.0.0.0"),
      "ip daddr & 0.0.0.255 == 0.0.0.1": () => ip.daddr.mask("0.0.0.255").eq("0.0.0.1"),
      "ip saddr { 10.0.0.0/8, 192.0.2.7, 198.51.100.1-198.51.100.5 }": () =>
        ip.saddr.in("10.0.0.0/8", "192.0.2.7", "198.51.100.1-198.51.100.5"),
      "ip saddr @hosts": (d) => ip.saddr.in(d.hosts),
      "ip daddr != @hosts": (d) => ip.daddr.notIn(d.hosts),
      "ip protocol gre": () => ip.protocol.eq("gre"),
      "ip protocol tcp tcp dport 22": () => [ip.protocol.eq("tcp"), tcp.dport.eq(22)],
      "ip ttl < 5": () => ip.ttl.lt(5),
      "ip ttl { 1, 255 }": () => ip.ttl.in(1, 255),
      "ip length 20-60 ip id != 7": () => [ip.length.between(20, 60), ip.id.ne(7)],
      "ip frag-off & 0x1fff != 0": () => ip.fragOff.mask(0x1fff).ne(0),
      "ip hdrlength > 5": () => ip.hdrlength.gt(5),
      "ip dscp ef": () => ip.dscp.eq("ef"),
      "ip dscp { cs1, af41 }": () => ip.dscp.in("cs1", "af41"),
      "ip ecn ce": () => ip.ecn.eq("ce"),
      "ip saddr 192.0.2.1 tcp dport 22 accept": () => [ip.saddr.eq("192.0.2.1"), tcp.dport.eq(22), accept()],
      "udp dport 53 ip daddr 192.0.2.53": () => [udp.dport.eq(53), ip.daddr.eq("192.0.2.53")],
      "ip saddr . tcp dport @grants": (d) => concat(ip.saddr, tcp.dport).in(d.grants),
      "ip daddr . udp dport { 10.0.0.0/8 . 53, 192.0.2.1 . 100-200 }": () =>
        concat(ip.daddr, udp.dport).in(["10.0.0.0/8", 53], ["192.0.2.1", "100-200"]),
      "ip saddr . ip ttl { 192.0.2.1 . 64 , 192.0.2.2 . 128 }": () =>
        concat(ip.saddr, ip.ttl).in(["192.0.2.1", 64], ["192.0.2.2", 128]),
      "ip saddr . ip daddr vmap { 192.0.2.1 . 192.0.2.2 : accept }": () =>
        concat(ip.saddr, ip.daddr).vmap([[["192.0.2.1", "192.0.2.2"], accept()]]),
      "icmp type echo-request": () => icmp.type.eq("echo-request"),
      "icmp type { echo-reply, time-exceeded }": () => icmp.type.in("echo-reply", "time-exceeded"),
      "icmp code != 3": () => icmp.code.ne("port-unreachable"),
      "icmp id 77": () => icmp.id.eq(77),
      "icmp type echo-request icmp sequence > 9": () => [icmp.type.eq("echo-request"), icmp.sequence.gt(9)],
      "add @seen { ip saddr }": (d) => addTo(d.seen, ip.saddr),
      "update @seen { ip saddr timeout 30s }": (d) => updateIn(d.seen, ip.saddr, { timeout: "30s" }),
      "delete @seen { ip daddr }": (d) => deleteFrom(d.seen, ip.daddr),
      "add @seen { ip saddr limit rate over 9/second } drop": (d) => [
        addTo(d.seen, ip.saddr, { each: [limit({ packets: 9, per: "second", over: true })] }),
        drop(),
      ],
      "update @seen { ip saddr limit rate 1/hour counter }": (d) =>
        updateIn(d.seen, ip.saddr, { each: [limit({ packets: 1, per: "hour" }), counter()] }),
      "update @learned { ip saddr : meta mark }": (d) => updateIn(d.learned, ip.saddr, { data: meta.mark }),
    },
  ],
  [
    V6,
    {
      "ip6 saddr 2001:db8::1": () => ip6.saddr.eq("2001:db8::1"),
      "ip6 daddr != fe80::/10": () => ip6.daddr.ne("fe80::/10"),
      "ip6 saddr 2001:db8::/32": () => ip6.saddr.eq("2001:db8::/32"),
      "ip6 daddr 2001:db8::5-2001:db8::9": () => ip6.daddr.eq("2001:db8::5-2001:db8::9"),
      "ip6 saddr { ::1, 2001:db8::/64 }": () => ip6.saddr.in("::1", "2001:db8::/64"),
      "ip6 daddr @nets": (d) => ip6.daddr.in(d.nets),
      "ip6 nexthdr udp udp dport 547": () => [ip6.nexthdr.eq("udp"), udp.dport.eq(547)],
      "ip6 hoplimit 255": () => ip6.hoplimit.eq(255),
      "ip6 length > 1280": () => ip6.length.gt(1280),
      "ip6 flowlabel 70000": () => ip6.flowlabel.eq(70_000),
      "ip6 dscp af21": () => ip6.dscp.eq("af21"),
      "ip6 ecn != not-ect": () => ip6.ecn.ne("not-ect"),
      "ip6 saddr . tcp dport { 2001:db8::1 . 22, 2001:db8::2 . 80 }": () =>
        concat(ip6.saddr, tcp.dport).in(["2001:db8::1", 22], ["2001:db8::2", 80]),
      "icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert }": () =>
        icmpv6.type.in("nd-neighbor-solicit", "nd-neighbor-advert"),
      "icmpv6 code 4": () => icmpv6.code.eq(4),
      "icmpv6 id 5": () => icmpv6.id.eq(5),
    },
  ],
  [
    LINK,
    {
      "ether type arp": () => ether.type.eq("arp"),
      "ether type ip ip saddr 192.0.2.1": () => [ether.type.eq("ip"), ip.saddr.eq("192.0.2.1")],
      "meta protocol { ip, ip6 }": () => meta.protocol.in("ip", "ip6"),
      "vlan id 100": () => vlan.id.eq(100),
      "vlan id 10-20": () => vlan.id.between(10, 20),
      "vlan id { 1, 4094 }": () => vlan.id.in(1, 4094),
      "vlan pcp 5 vlan dei 1": () => [vlan.pcp.eq(5), vlan.dei.eq(1)],
      "vlan type arp": () => vlan.type.eq("arp"),
      "vlan id 7 ip saddr 192.0.2.1 udp dport 53": () => [
        vlan.id.eq(7),
        ip.saddr.eq("192.0.2.1"),
        udp.dport.eq(53),
      ],
      "ether saddr 02:00:00:00:00:01 vlan id != 9": () => [
        ether.saddr.eq("02:00:00:00:00:01"),
        vlan.id.ne(9),
      ],
    },
  ],
  [
    ROUTED,
    {
      "ct state established,related accept": () => [ct.state.in("established", "related"), accept()],
      "ct state new": () => ct.state.in("new"),
      "ct state ! invalid": () => ct.state.notIn("invalid"),
      "ct state vmap { established : accept, invalid : drop }": () =>
        ct.state.vmap([
          ["established", accept()],
          ["invalid", drop()],
        ]),
      "ct status dnat": () => ct.status.in("dnat"),
      "ct direction reply": () => ct.direction.eq("reply"),
      "ct mark 5": () => ct.mark.eq(5),
      "ct mark set 9": () => ct.mark.set(9),
      "ct mark set meta mark": () => ct.mark.set(meta.mark),
      "meta mark set ct mark": () => meta.mark.set(ct.mark),
      "ct zone 3": () => ct.zone.eq(3),
      "ct zone set 300": () => ct.zone.set(300),
      "ct expiration < 1m": () => ct.expiration.lt("1m"),
      'ct helper "ftp"': () => ct.helper.eq("ftp"),
      "meta l4proto tcp ct original proto-dst 22": () => [meta.l4proto.eq("tcp"), ct.original.dport.eq(22)],
      "ct protocol udp": () => ct.protocol.eq("udp"),
      "ct bytes > 5000000000": () => ct.bytes.gt(5_000_000_000),
      "ct reply packets 1": () => ct.reply.packets.eq(1),
      "ct count over 20": () => connlimit({ count: 20, over: true }),
      log: () => log(),
      'log prefix "odd: " level info flags skuid': () =>
        log({ prefix: "odd: ", level: "info", flags: ["uid"] }),
    },
  ],
  [
    `${ROUTED} netdev`,
    {
      reject: () => reject(),
      "tcp dport 113 reject with tcp reset": () => [tcp.dport.eq(113), reject("tcp-reset")],
      "reject with tcp reset": () => reject("tcp-reset"),
    },
  ],
  ["ip inet netdev", { "reject with icmp admin-prohibited": () => reject({ icmp: "admin-prohibited" }) }],
  ["ip6 inet netdev", { "reject with icmpv6 no-route": () => reject({ icmpv6: "no-route" }) }],
  ["inet netdev", { "reject with icmpx host-unreachable": () => reject({ icmpx: "host-unreachable" }) }],
  ["inet", { "meta nfproto ipv6 tcp dport 22": () => [meta.nfproto.eq("ipv6"), tcp.dport.eq(22)] }],
  [
    ROUTED,
    {
      masquerade: () => masquerade(),
      "masquerade random,persistent": () => masquerade({ random: true, persistent: true }),
      "meta l4proto udp masquerade to :1024-2048": () => [
        meta.l4proto.eq("udp"),
        masquerade({ port: "1024-2048" }),
      ],
      "tcp dport 80 redirect to :8080": () => [tcp.dport.eq(80), redirect({ port: 8080 })],
      "tcp dport < 444 redirect to :tcp dport map { 80 : 8080, 443 : 8443 }": () => [
        tcp.dport.lt(444),
        redirect({
          port: tcp.dport.map([
            [80, 8080],
            [443, 8443],
          ]),
        }),
      ],
      redirect: () => redirect(),
      "tcp dport 81 dnat to :82": () => [tcp.dport.eq(81), dnat({ port: 82 })],
    },
  ],
  [
    "ip inet",
    {
      "ct original ip saddr 10.0.0.0/9": () => ct.original.ip.saddr.eq("10.0.0.0/9"),
      "snat ip to 192.0.2.1": () => snat("192.0.2.1"),
      "snat ip to 192.0.2.1-192.0.2.9 fully-random": () =>
        snat({ address: "192.0.2.1-192.0.2.9", fullyRandom: true }),
      "snat ip to 192.0.2.0/28": () => snat("192.0.2.0/28"),
      "tcp dport 8080 dnat ip to 10.0.0.1:80": () => [
        tcp.dport.eq(8080),
        dnat({ address: "10.0.0.1", port: 80 }),
      ],
      "udp dport 9 dnat ip to 10.0.0.1-10.0.0.2:80-90": () => [
        udp.dport.eq(9),
        dnat({ address: "10.0.0.1-10.0.0.2", port: "80-90" }),
      ],
      "dnat ip to ip daddr map { 192.0.2.1 : 10.0.0.1 }": () =>
        dnat({ address: ip.daddr.map([["192.0.2.1", "10.0.0.1"]]) }),
      "dnat ip to tcp dport map @backends": (d) => dnat({ address: tcp.dport.map(d.backends) }),
    },
  ],
  [
    "ip6 inet",
    {
      "ct reply ip6 daddr 2001:db8::1": () => ct.reply.ip6.daddr.eq("2001:db8::1"),
      "snat ip6 to 2001:db8::1": () => snat("2001:db8::1"),
      "tcp dport 8080 dnat ip6 to [2001:db8::1]:80": () => [
        tcp.dport.eq(8080),
        dnat({ address: "2001:db8::1", port: 80 }),
      ],
    },
  ],
];
