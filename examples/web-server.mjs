// A web server's firewall. It changes the namespace that it runs in: try it under `unshare -Urn`.
// usage: node examples/web-server.mjs [BLOCKED-ADDRESS-OR-PREFIX...]
import { allPlugins, connect, createRegistry } from "nftnl";
import {
  accept,
  addTo,
  counter,
  ct,
  drop,
  icmp,
  icmpv6,
  ip,
  ip6,
  limit,
  meta,
  table,
  tcp,
} from "nftnl/rules";

const firewall = table("inet", "web");
const blocked = firewall.set("blocked", "ipv4_addr", { interval: true, elements: process.argv.slice(2) });
const input = firewall.chain("input", { hook: "input", policy: "drop" });

input.rule(meta.iifname.eq("lo"), accept());
input.rule(ip.saddr.in(blocked), counter(), drop());
input.rule(ct.state.in("established", "related"), accept());
input.rule(ct.state.in("invalid"), drop());
input.rule(icmp.type.eq("echo-request"), accept());
// IPv6 does not work without neighbour discovery.
input.rule(
  icmpv6.type.in("echo-request", "nd-router-advert", "nd-neighbor-solicit", "nd-neighbor-advert"),
  accept(),
);
input.rule(tcp.dport.in(80, 443), accept());

// Each client gets a limit of its own, so one that guesses passwords cannot lock the others out.
for (const [name, client] of [
  ["ssh4", ip.saddr],
  ["ssh6", ip6.saddr],
]) {
  const clients = firewall.set(name, client, { dynamic: true, timeout: "10m" });
  input.rule(
    tcp.dport.eq(22),
    addTo(clients, client, { each: [limit({ packets: 3, per: "minute", burst: 3 })] }),
    accept(),
  );
}

const nft = await connect(createRegistry(allPlugins));
await nft.commit(firewall.entries());
console.log(`loaded ${firewall.entries().length} entries into table inet web`);
await nft.close();
