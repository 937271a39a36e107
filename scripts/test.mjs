// Runs the tests inside a new network namespace where one can be made. Arguments go to vitest.
import { run, toolPath, unshareFlags } from "./support.mjs";

const vitest = [process.execPath, toolPath("vitest", "vitest"), "run", ...process.argv.slice(2)];
const flags = unshareFlags();
// Debian keeps nft, ip and iptables off an ordinary user's path.
const env = {
  ...process.env,
  PATH: process.platform === "linux" ? `${process.env.PATH}:/usr/sbin:/sbin` : process.env.PATH,
};
const [command, ...args] = flags ? ["unshare", flags, ...vitest] : vitest;
run(command, args, { env });
