// Does what a page of the manual tells its reader to do, in an empty folder and with the built gpso.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { CLI, Process, ROOT } from '../support/cli.js';
import { Project } from '../support/project.js';

/** A decimal number may differ from the page's by this share, or by one in the last digit shown. */
const TOLERANCE = 0.03;
/** The end of an interval is sampled, so it may differ by this share. */
const END_TOLERANCE = 0.15;
const DECIMAL = /(-?\d+\.\d+)/;
/** Trial numbers, counts of trials, times and the surrogate's test follow the search's path and the machine, so any will do. */
const FREE =
  /(?<=trial )\d+|\d+(?= of \d+ trials)|\d+ of \d+(?= stay in use)|(?<=Read, after )[^:]+|(?<=surrogate predicted ).*/g;
/** The pages show this path for the reader's own folder. */
const READERS_FOLDER = /\/home\/you\/[\w-]+/g;

export const read = (page) => readFileSync(join(ROOT, page), 'utf8');

/** A page's fenced blocks. One that follows a line such as "`model.py`:" belongs to that file. */
export const blocksOf = (page) =>
  [...read(page).matchAll(/^(?:`(.+)`:\n\n)?```(\w+)\n([^]*?)^```/gm)].map(([, file, language, text]) => ({
    file,
    language,
    text,
  }));

/** An empty folder, in which `gpso` is both a command and a package. It goes when the test ends. */
class Folder {
  #project = new Project();
  path = this.#project.path('reader');

  constructor() {
    mkdirSync(this.path);
    mkdirSync(this.#project.path('node_modules/.bin'), { recursive: true });
    symlinkSync(ROOT, this.#project.path('node_modules/gpso'));
    symlinkSync(CLI, this.#project.path('node_modules/.bin/gpso'));
  }

  read(file) {
    return readFileSync(join(this.path, file), 'utf8');
  }

  write(file, text) {
    writeFileSync(join(this.path, file), text);
  }

  /** Replaces the lines that a diff removes with those that it adds. */
  patch(file, diff) {
    const without = (sign) => diff.replace(new RegExp(`^[${sign}].*\n`, 'gm'), '').replace(/^./gm, '');
    expect(this.read(file)).toContain(without('+'));
    this.write(file, this.read(file).replace(without('+'), without('-')));
  }

  start(program, ...args) {
    const PATH = `${this.#project.path('node_modules/.bin')}:${process.env.PATH}`;
    const started = new Process(program, args, { cwd: this.path, env: { PATH } });
    this.#project.processes.push(started);
    return started;
  }
}

/** Words must be the same, apart from spacing. A line `...` on the page stands for any lines. */
function expectAsShown(printed, shown) {
  const [actual, expected] = [printed, shown].map((text) => text.replace(FREE, 'N').replace(/ +/g, ' '));
  const parts = expected.split(DECIMAL);
  const literal = (text) => text.replace(/[^\w\s]/g, '\\$&').replace(/(?<=\n)(\\\.){3}\n/g, '(?:.*\n)*');
  const pattern = new RegExp(`^${parts.map((part, i) => (i % 2 ? DECIMAL.source : literal(part))).join('')}$`);
  const match = pattern.exec(actual);
  expect(match, `The page shows:\n${shown}\nbut it printed:\n${printed}`).not.toBeNull();
  for (const [i, number] of parts.filter((_, i) => i % 2).entries()) {
    // The half keeps a difference of exactly one digit clear of rounding.
    const isEnd = /( to|at most) $/.test(parts[2 * i]) || parts[2 * i + 2] === ' to ';
    const allowed = Math.max(
      (isEnd ? END_TOLERANCE : TOLERANCE) * Math.abs(number),
      1.5 * 10 ** -number.split('.')[1].length,
    );
    expect(Math.abs(match[i + 1] - number), `The page's ${number}, in:\n${printed}`).toBeLessThan(allowed);
  }
}

/** Presses Ctrl-C once a trial has ended, and returns what the command printed. */
async function interrupt(running) {
  await running.says(/Trial \d+:/);
  const { code, stdout, stderr } = await running.kill('SIGINT');
  expect(code, stderr).toBe(130);
  return stdout;
}

/** Runs each `$ COMMAND` of a transcript, and holds its standard output against the lines below it. */
async function replay(transcript, folder) {
  const outputs = [];
  for (const step of transcript.split(/^\$ /m).slice(1)) {
    const [, command, ctrlC, shown] = /^(.*)\n(\^C\n)?([^]*)/.exec(step);
    // With `exec`, a signal reaches the command itself instead of its shell.
    const running = folder.start('sh', '-c', `exec ${command}`);
    const printed = await (ctrlC ? interrupt(running) : running.output());
    expectAsShown(printed, shown.replace(READERS_FOLDER, folder.path));
    outputs.push(printed);
  }
  return outputs;
}

/**
 * Goes through a page's blocks in order: writes or patches its files, runs its `sh` and `js` examples, and replays its
 * `console` transcripts. Returns what each printed. `redisUrl` takes the place of the page's local Redis.
 */
export async function follow(page, redisUrl) {
  const folder = new Folder();
  const outputs = [];
  const run = async (...command) => outputs.push(await folder.start(...command).output());
  for (const { file, language, text } of blocksOf(page)) {
    if (file && language === 'diff') folder.patch(file, text);
    else if (file) folder.write(file, text);
    else if (language === 'sh') await run('sh', '-e', '-c', text.replace('redis://localhost:6379', redisUrl));
    else if (language === 'js') await run(process.execPath, '--input-type=module', '-e', text);
    else if (language === 'console') outputs.push(...(await replay(text, folder)));
  }
  return { folder, outputs };
}
