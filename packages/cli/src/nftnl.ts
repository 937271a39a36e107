#!/usr/bin/env node
import { NftnlError } from "@nftnl/core";
import { KernelError } from "@nftnl/kernel";
import { CommanderError } from "commander";
import { InFile } from "./input.js";
import { PipeClosed, say, sayProblems, UsageError } from "./output.js";
import { createProgram } from "./program.js";

/** Says what went wrong, and returns the exit status. */
function report(thrown: unknown): number {
  if (thrown instanceof PipeClosed) return Number(process.exitCode ?? 0);
  if (thrown instanceof CommanderError) return thrown.exitCode === 0 ? 0 : 2;
  const [error, file] = thrown instanceof InFile ? [thrown.cause, thrown.file] : [thrown];
  if (error instanceof NftnlError && error.problems.length > 0) sayProblems(error.problems, file);
  else say(`${file ? `${file}: ` : ""}${error instanceof Error ? error.message : error}`);
  if (error instanceof KernelError && error.truncated)
    say("the kernel refused more than the socket could hold");
  if (process.env.NFTNL_DEBUG) console.error(error);
  return error instanceof UsageError ? 2 : 1;
}

createProgram()
  .parseAsync()
  .catch((error) => {
    process.exitCode = report(error);
  });
