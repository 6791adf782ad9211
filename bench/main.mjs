// `npm run bench -- NAME [ARGS]` builds the package and runs one benchmark. Without a name, it lists them.
// A benchmark is any script under bench/ whose first line is "// Benchmark: SUMMARY". It is named after its file.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';

const benchmarks = readdirSync(import.meta.dirname, { recursive: true })
  .filter((file) => file.endsWith('.mjs'))
  .map((file) => join(import.meta.dirname, file))
  .flatMap((path) => {
    const summary = /^\/\/ Benchmark: (.+)/.exec(readFileSync(path, 'utf8'))?.[1];
    return summary ? { name: basename(path, '.mjs'), path, summary } : [];
  })
  .sort((a, b) => a.name.localeCompare(b.name));

function usage() {
  const width = Math.max(...benchmarks.map(({ name }) => name.length));
  const rows = benchmarks.map(({ name, summary }) => `  ${name.padEnd(width)}  ${summary}`);
  return ['Usage: npm run bench -- NAME [ARGS]', '', ...rows, '', 'docs/benchmarks.md has the methods.'].join('\n');
}

/** Returns the exit code. */
const runNode = (...args) =>
  spawnSync(process.execPath, args, { cwd: join(import.meta.dirname, '..'), stdio: 'inherit' }).status ?? 1;

const [name, ...args] = process.argv.slice(2);
const chosen = benchmarks.find((benchmark) => benchmark.name === name);
if (chosen) {
  process.exitCode = runNode('scripts/build.mjs') || runNode('--expose-gc', chosen.path, ...args);
} else if (name === undefined || name === '--help') {
  console.log(usage());
} else {
  console.error(`There is no benchmark "${name}".\n${usage()}`);
  process.exitCode = 2;
}
