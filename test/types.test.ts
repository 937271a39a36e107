import { expect, test } from "vitest";
import { execute, root } from "#support";
import { toolPath } from "../scripts/support.mjs";

test("mistakes do not compile, and correct code does", () => {
  expect(execute(process.execPath, [toolPath("typescript", "tsc"), "-p", `${root}test/types`])).toEqual({
    status: 0,
    stdout: "",
    stderr: "",
  });
});
