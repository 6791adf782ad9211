import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { InputError } from '../../src/campaign/errors.js';
import { objectiveSchema } from '../../src/campaign/objective.js';
import { checkObjective } from '../../src/simulator/open.js';
import { makeSetup } from './support.js';

const files = {
  'sim.sh': '#!/bin/sh\necho 1',
  'dos.sh': '#!/bin/sh\r\necho 1\r\n',
  'plain.py': 'print(1)',
  'typo.in': 'first\n{cambr}',
  'format.in': '{camber:.3q}',
  'mustache.in': '{{camber}}',
  'good.in': '{camber}',
  'data/table': '',
  'broken.mjs': 'export default (',
  'needy.mjs': 'import "no-such-package"',
  'named.mjs': 'export const simulate = () => 1',
  'script.mjs': 'console.error("usage: script X"); process.exit(2)',
  'stuck.mjs': 'await new Promise(() => {})',
};
const command = ['true'];
const setupOf = (objective) => makeSetup(objective, { files, names: ['camber'], required: ['value', 'stress'] });

test.each([
  [{ module: 'absent.mjs' }, 'absent.mjs does not exist'],
  [{ module: 'data' }, 'is not a file'],
  [{ module: 'broken.mjs' }, 'broken.mjs does not load: SyntaxError'],
  [{ module: 'needy.mjs' }, "Cannot find package 'no-such-package'"],
  [{ module: 'named.mjs' }, 'has no function as its default export'],
  [{ module: 'script.mjs' }, 'exited with code 2 while loading\nusage: script X'],
  [{ module: 'stuck.mjs' }, 'never finishes loading'],
  [{ module: 'named.mjs', function: 'loss' }, 'exports no function named "loss"'],
  [{ command, stdin: 'absent' }, 'objective.stdin'],
  [{ command, stdin: 'typo.in' }, 'typo.in, line 2'],
  [{ command, failIf: [{ regex: 'a', file: '../log' }] }, 'failIf[0].file'],
  [{ command, result: { formula: '1' } }, 'needs "stress"'],
  [{ command: ['no-such-program'] }, '"no-such-program" is not on the PATH'],
  [{ command: ['sh'], env: { PATH: '{folder}' } }, '"sh" is not on the PATH'],
  [{ command: ['sh sim.sh'] }, 'No shell is used'],
  [{ command: ['sim.sh'] }, 'write ./sim.sh'],
  [{ command: ['./absent'] }, 'absent does not exist'],
  [{ command: ['./plain.py'] }, 'chmod +x'],
  [{ command: ['./dos.sh'] }, 'ends in CRLF'],
  [{ command: ['sh', '-u', 'absent.sh'] }, 'absent.sh does not exist'],
  [{ command: ['true', '--c={cambr}'] }, 'command[1]: {cambr} is not a parameter; did you mean "camber"?'],
  [{ command: ['true', '{z}'] }, '{z} is not a parameter'],
  [{ command: ['sh', '-c', 'echo {cambre}'] }, 'did you mean "camber"?'],
  [{ command, env: { A: '{nope}' } }, 'env.A: {nope} is not a parameter'],
  [{ command, copy: ['absent'] }, 'objective.copy'],
  [{ command, link: ['absent'] }, 'objective.link'],
  [{ command, templates: ['absent'] }, 'objective.templates'],
  [{ command, templates: ['data'] }, 'must be a file'],
  [{ command, templates: ['typo.in'] }, 'typo.in, line 2: {cambr} is not a parameter'],
  [{ command, templates: ['format.in'] }, 'has an unknown format'],
  [{ command, templates: ['mustache.in'] }, 'has no placeholder such as {camber}'],
  [{ command, templates: [{ from: 'good.in', to: '../up' }] }, 'inside the work directory'],
  [{ command, templates: ['good.in'], copy: ['good.in'] }, 'named twice'],
  [{ command, templates: [{ from: 'good.in', to: 'data/in' }], link: ['data'] }, 'shared by all trials'],
  [{ command, result: { file: 'data/out' }, link: ['data/'] }, 'shared by all trials'],
  [{ command, result: { file: '/tmp/out' } }, 'inside the work directory'],
  [{ command, result: { json: 'a..b' } }, 'is not a path'],
  [{ command, result: { regex: '(.*)' } }, 'needs "stress"'],
])('%j is refused', async (objective, message) => {
  const error = await checkObjective(setupOf(objective)).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(message);
  expect(error.message).not.toMatch(/\n\s+at /);
});

test.each([
  { command: ['sh', '-c', 'absent.sh'] },
  { command: ['sh', '{camber}.sh'] },
  { command: ['true', 'output.py'] },
  { command: ['{folder}/sim.sh'], templates: ['good.in'] },
  { command: ['sh', 'made.sh'], templates: [{ from: 'good.in', to: 'made.sh' }] },
])('%j is accepted, and nothing is written', async (objective) => {
  const setup = setupOf(objective);
  const before = readdirSync(setup.folder);
  await checkObjective(setup);
  expect(readdirSync(setup.folder)).toEqual(before);
});

test.each([
  [{}, 'either "module" or "command"'],
  [{ command, module: 'a.mjs' }, 'not both'],
  [{ command: 'python3 sim.py' }, 'list of arguments'],
  [{ command: ['echo', { x: null }] }, 'put a placeholder in quotes'],
  [{ command, timout: 1 }, 'did you mean "timeout"?'],
  [{ command, timeout: 0 }, 'at least 1ms'],
  [{ command, timeout: 'soon' }, 'such as 500ms'],
  [{ command, result: { regex: '(' } }, 'Invalid regular expression'],
  [{ command, result: { regex: 'a', json: 'b' } }, 'not both'],
  [{ command, metrics: { value: {} } }, 'use "result"'],
  [{ command, copy: [{ form: 'a', to: 'b' }] }, 'did you mean "from"?'],
  [{ command, env: { 'A=B': 1 } }, '"=" in a name'],
  [{ module: 'a.mjs', stdin: false }, 'is for a command'],
  [{ module: 'a.mjs', python: 'python3' }, 'ends in .py'],
  [{ command, function: 'f' }, 'is for a module'],
  [{ command, stdin: true }, 'a template, or false'],
  [{ command, exitCodes: 3 }, 'such as [0, 3]'],
  [{ command, failIf: ['error'] }, 'such as { regex: not converged }'],
  [{ command, result: { formula: 'a', regex: 'b' } }, 'reads nothing itself'],
  [{ command, outputs: 'series.csv' }, 'such as { file: series.csv }'],
  [{ command, keep: 'bets' }, 'did you mean "best"?'],
  [{ module: 'a.mjs', result: {} }, 'a module returns its numbers'],
])('the schema refuses %j', (objective, message) => {
  expect(
    objectiveSchema
      .safeParse(objective)
      .error.issues.map((issue) => issue.message)
      .join(),
  ).toContain(message);
});

test('the schema has defaults, and describes every key for editors', () => {
  expect(objectiveSchema.parse({ command })).toEqual({ command, retries: 0, backoff: 1000, crashes: 5 });
  const { properties, required } = z.toJSONSchema(objectiveSchema, { io: 'input' });
  expect(required).toBeUndefined();
  expect(Object.keys(properties).filter((key) => !properties[key].description)).toEqual([]);
});
