import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync } from 'node:fs';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const runNode = (...args) => execFileSync(process.execPath, args, { stdio: ['ignore', 'inherit', 'inherit'] });

runNode('scripts/build-kernels.mjs');
runNode(require.resolve('typescript/bin/tsc'));
runNode('scripts/build-page.mjs');
if (existsSync('dist/cli/main.js')) chmodSync('dist/cli/main.js', 0o755);
