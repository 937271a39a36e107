// Forwards a TCP port to another host. It changes the namespace that it runs in: try it under `unshare -Urn`.
// usage: node examples/port-forward.mjs [INTERFACE PORT TO-ADDRESS TO-PORT]
import { allPlugins, connect, createRegistry } from "nftnl";
import { ct, dnat, ip, masquerade, meta, table, tcp } from "nftnl/rules";

const [outside = "eth0", port = "8080", address = "198.51.100.2", toPort = "80"] = process.argv.slice(2);

const forward = table("ip", "port-forward");
const arriving = forward.chain("arriving", { type: "nat", hook: "prerouting" });
const leaving = forward.chain("leaving", { type: "nat", hook: "postrouting" });

arriving.rule(meta.iifname.eq(outside), tcp.dport.eq(Number(port)), dnat({ address, port: Number(toPort) }));
// So that replies come back through here, whatever routes the other host has.
leaving.rule(ip.daddr.eq(address), ct.status.in("dnat"), masquerade());

const nft = await connect(createRegistry(allPlugins));
await nft.commit(forward.entries());
console.log(`${outside} port ${port} goes to ${address}:${toPort}, once net.ipv4.ip_forward is 1`);
await nft.close();
