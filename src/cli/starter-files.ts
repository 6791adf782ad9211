import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '../campaign/errors.js';
import { jsonSchemaText } from '../campaign/file/schema.js';

const SCHEMA_FILE = 'campaign.schema.json';

const campaign = (objective: string) => `# yaml-language-server: $schema=./${SCHEMA_FILE}
# Try one trial with "gpso check campaign.yaml", then search with "gpso run campaign.yaml".

goal: minimize # or maximize
budget: 30 # trials in all; raise it and run again to continue
seed: 1

parameters:
  x: { min: -2, max: 2 }
  y: { min: -2, max: 2 }
  # rate: { min: 1e-6, max: 1, scale: log }
  # ribs: { min: 2, max: 12, type: integer }
  # alloy: { choices: [al6061, ti64] }

objective:
${objective}
  timeout: 10m # for one attempt
  retries: 1

# End before the budget is spent, when any of these is met.
# stop: { target: 0.001, after: 8h, patience: 50 }
`;

const javascriptStarter = {
  'campaign.yaml': campaign(`  module: ./sim.mjs
  # Or any program whose last line of output is the result:
  # command: [./solver, "--x={x}", "--y={y}"]`),
  'sim.mjs': `// Put your simulation here; it may be async. Return a number, or { value, ...further named numbers }.
export default function simulate({ x, y }) {
  return (x - 0.5) ** 2 + 2 * (y + 1) ** 2;
}
`,
};

const pythonStarter = {
  'campaign.yaml':
    campaign(`  # The parameters arrive as JSON on standard input. To pass one as an argument, add "--x={x}".
  command: [${process.platform === 'win32' ? 'python' : 'python3'}, sim.py]`),
  'sim.py': `import json
import sys


def simulate(params):
    """Put your simulation here."""
    return (params["x"] - 0.5) ** 2 + 2 * (params["y"] + 1) ** 2


# The last line printed is the result: a number, or JSON such as {"value": 1.5, "mass": 12}.
print(simulate(json.load(sys.stdin)))
`,
};

/** Writes a small working campaign and returns the paths written. If it cannot write it whole, it leaves no file. */
export async function initCampaign(folder: string, { python = false }: { python?: boolean } = {}): Promise<string[]> {
  const written: string[] = [];
  try {
    await mkdir(folder, { recursive: true });
    for (const [name, text] of Object.entries(python ? pythonStarter : javascriptStarter)) {
      const path = join(folder, name);
      if (await create(path, text)) written.push(path);
      else throw new InputError(`${path} exists already, so nothing was written. Try a new folder: gpso init NAME`);
    }
    // A copy beside the campaign works offline, and wherever the package is installed or moved.
    const schema = join(folder, SCHEMA_FILE);
    return (await create(schema, jsonSchemaText())) ? [...written, schema] : written;
  } catch (error) {
    await Promise.all(written.map((path) => rm(path)));
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    const cause = code === 'EEXIST' || code === 'ENOTDIR' ? 'it is not a folder' : message;
    throw new InputError(`Cannot write a campaign to ${folder}: ${cause}.`);
  }
}

/** False when the name is taken, even by a broken link. */
async function create(path: string, text: string): Promise<boolean> {
  try {
    await writeFile(path, text, { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}
