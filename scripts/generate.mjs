// Writes the files that follow from the code. With --check it only says which are out of date.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { apiListing } from "./api-listing.mjs";
import { reference } from "./reference.mjs";
import { root } from "./support.mjs";

for (const [name, text] of Object.entries({ "api.txt": apiListing(), "docs/reference.md": reference() })) {
  const file = join(root, name);
  if (!process.argv.includes("--check")) writeFileSync(file, text);
  else if (!existsSync(file) || readFileSync(file, "utf8") !== text) {
    console.error(`${name} is out of date: run npm run generate, and review the change`);
    process.exitCode = 1;
  }
}
