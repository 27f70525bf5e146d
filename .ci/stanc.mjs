// Usage: node stanc.mjs PROGRAM...
// Translate each program to C++, print what stanc says, and fail on an error or a deprecation.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { stanc, stanc_version } from "stanc3";

const DEPRECATION = /deprecat|will\s+be\s+(removed|disallowed)|future\s+(version|release)/i;

for (const path of process.argv.slice(2)) {
  const name = basename(path, ".stan");
  const { result, errors = [], warnings = [] } = stanc(name, readFileSync(path, "utf8"), []);
  const failed = !result || errors.length > 0 || warnings.some((text) => DEPRECATION.test(text));
  for (const text of [...errors, ...warnings]) console.log(text);
  console.log(`${failed ? "FAILED" : "ok"}: ${name}.stan with ${stanc_version}`);
  if (failed) process.exitCode = 1;
}
