// A copy of the checkout to build and pack, so that the dist/ which other tests are running stays as it is.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Process, ROOT } from '../support/cli.js';

export const temporaryFolder = () => realpathSync(mkdtempSync(join(tmpdir(), 'gpso-package-')));

/** Copies what a commit of the working tree would hold. */
export function copyCheckout(to, isWanted = () => true) {
  const listed = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  const paths = String(listed).split('\0').slice(0, -1);
  for (const path of paths) if (existsSync(ROOT + path) && isWanted(path)) cpSync(ROOT + path, join(to, path));
}

// `npm run` tells its children where this checkout is, which a user's shell would not.
const OUTSIDE_NPM = {
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) =>
        /^npm_(package|lifecycle|config_(local_|global_)?prefix)|^(INIT_CWD|NODE_ENV|NODE_PATH)$/.test(name),
      )
      .map((name) => [name, undefined]),
  ),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.includes('node_modules/.bin'))
    .join(':'),
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
};

export const startIn = (cwd, [program, ...args], { env, ...options } = {}) =>
  new Process(program, args, { cwd, env: { ...OUTSIDE_NPM, ...env }, ...options });

/** What a command prints, if it ends well. */
export const runIn = (...how) => startIn(...how).output();

/** Installing and building take minutes on a small machine. */
export const INSTALLING = 900_000;
