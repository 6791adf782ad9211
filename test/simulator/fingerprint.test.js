import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { objectiveFingerprint } from '../../src/simulator/fingerprint.js';
import { makeSetup } from './support.js';

const FILES = {
  'sim.py': 'a',
  'copy/sim.py': 'a',
  'other.py': 'b',
  'mesh.dat': 'm',
  'deck.in': '{x}',
  'data/table': 't',
};
const command = ['python3', 'sim.py', '{x}'];

/** Each call makes a new folder, so equal fingerprints do not depend on where the campaign is. */
function fingerprint([objective, files]) {
  const setup = makeSetup(objective, { files: { ...FILES, ...files } });
  return objectiveFingerprint(setup.objective, setup.folder, join(setup.folder, 'wing.yaml'));
}

test.each([
  ['other limits', [{ command }], [{ command, timeout: '1h', retries: 2, backoff: 5, crashes: 9, keep: 'best' }]],
  ['another path to the module', [{ module: 'sim.py' }], [{ module: './copy/sim.py', python: '.venv/bin/python' }]],
  ['another path to the script', [{ command }], [{ command: ['/usr/bin/python3.11', '{folder}/copy/sim.py', '{x}'] }]],
  ['another order of keys', [{ command, env: { A: 1, B: 2 } }], [{ env: { B: 2, A: 1 }, command }]],
  [
    'a link for a copy',
    [{ command, copy: ['mesh.dat'] }],
    [{ command, link: [{ from: 'm', to: 'mesh.dat' }] }, { m: 'm' }],
  ],
  [
    'a file that it writes',
    [{ command: ['sim', 'run.log', '-o', 'y'] }],
    [{ command: ['sim', 'run.log', '-o', 'y'] }, { 'run.log': '1', y: '2' }],
  ],
  [
    "gpso's own files in a copied folder",
    [{ command, copy: ['.'] }],
    [
      { command, copy: ['.'] },
      { 'wing.yaml': '', '.gpso/a': '', '__pycache__/a': '' },
    ],
  ],
])('%s is no change', async (_, before, after) => {
  expect(await fingerprint(before)).toMatch(/^[\da-f]{12}$/);
  expect(await fingerprint(after)).toBe(await fingerprint(before));
});

test.each([
  [{ module: 'sim.py' }, 'sim.py'],
  [{ command }, 'sim.py'],
  [{ command: ['./sim.py'] }, 'sim.py'],
  [{ command: ['solver', '--mesh=mesh.dat'] }, 'mesh.dat'],
  [{ command, env: { MESH: '{folder}/mesh.dat' } }, 'mesh.dat'],
  [{ command, stdin: 'deck.in' }, 'deck.in'],
  [{ command, templates: ['deck.in'] }, 'deck.in'],
  [{ command, link: ['data'] }, 'data/table'],
])('%j changes with %s', async (objective, file) => {
  expect(await fingerprint([objective, { [file]: 'edited' }])).not.toBe(await fingerprint([objective]));
});

test('each part of the definition counts', async () => {
  const objectives = [
    { command },
    { command: [...command, '--fine'] },
    { command, env: { A: 1 } },
    { command, stdin: false },
    { command, exitCodes: [3] },
    { command, failIf: [{ regex: 'a' }] },
    { command, result: { regex: 'a' } },
    { module: 'sim.py' },
    { module: 'sim.py', function: 'loss' },
  ];
  expect(new Set(await Promise.all(objectives.map((objective) => fingerprint([objective])))).size).toBe(
    objectives.length,
  );
});

test('a very large file is sampled, to its last byte', async () => {
  const { objective, folder } = makeSetup({ command, link: ['mesh.dat'] }, { files: FILES });
  const path = join(folder, 'mesh.dat');
  const endingIn = (text) => {
    truncateSync(path, 2 ** 33);
    writeFileSync(path, text, { flag: 'a' });
    return objectiveFingerprint(objective, folder);
  };
  expect(await endingIn('a')).not.toBe(await endingIn('b'));
});
