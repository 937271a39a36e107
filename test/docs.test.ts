import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { openDocument } from "@nftnl/formats";
import { expect, test } from "vitest";
import { CLI, namespace, registry, root, scratch, testWith } from "#support";

// A `js` block is run, and a `text` block right after it is its output. A `console` block is a session that is
// replayed. A `json` or `xml` block is validated. Each page gets one namespace and one folder, in page order.

const pages = ["README.md", ...readdirSync(`${root}docs`).map((name) => `docs/${name}`)];

for (const page of pages) {
  const text = readFileSync(root + page, "utf8");
  const blocks = [...text.matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, body]) => ({
    language,
    body,
  }));

  test(`${page} has valid documents and links`, () => {
    const documents = blocks.filter(({ language }) => language === "json" || language === "xml");
    const problems = documents.flatMap(({ body }) => registry.validate(openDocument(registry, body)));
    const links = text.match(/(?<=\]\()[^)#:]+(?=[)#])/g) ?? [];
    expect([
      ...problems,
      ...links.filter((target) => !existsSync(join(root, dirname(page), target))),
    ]).toEqual([]);
  });

  if (!blocks.some(({ language }) => language === "js" || language === "console")) continue;
  testWith("kernel")(`the samples in ${page} run`, async () => {
    const host = await namespace();
    const file = scratch();
    mkdirSync(file("node_modules"));
    symlinkSync(root, file("node_modules/nftnl"));
    symlinkSync(`${root}examples`, file("examples"));
    chmodSync(file("nftnl", `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`), 0o755);
    const options = { cwd: file("."), env: { ...process.env, PATH: `${file(".")}:${process.env.PATH}` } };
    for (const [i, { language, body }] of blocks.entries()) {
      if (language === "js") {
        const name = /^\/\/ (\S+\.mjs)\n/.exec(body)?.[1] ?? "sample.mjs";
        const stdout = blocks[i + 1]?.language === "text" ? blocks[i + 1].body : expect.any(String);
        expect({ body, ...host.run(process.execPath, [file(name, body)], options) }).toEqual({
          body,
          status: 0,
          stdout,
          stderr: "",
        });
      } else if (language === "console") {
        const script = body
          .match(/^\$ .*/gm)
          .map((line) => `printf '%s\\n' '${line.replaceAll("'", "'\\''")}'; ${line.slice(2)}`);
        expect(host.run("sh", ["-c", `exec 2>&1\n${script.join("\n")}`], options).stdout).toBe(body);
      }
    }
  });
}
