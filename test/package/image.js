// Follows the Dockerfile without Docker: each stage is a folder, and this machine stands in for the base image.
import { cpSync, mkdirSync, rmSync, statSync } from 'node:fs';
import { basename, join, matchesGlob, resolve } from 'node:path';
import { readText } from '../deploy/files.js';
import { copyCheckout, runIn } from './checkout.js';

const lines = (path) =>
  readText(path)
    .split('\n')
    .filter((line) => /^[^#\s]/.test(line));

function copyContext(to) {
  const ignored = lines('.dockerignore').flatMap((pattern) => [pattern, `${pattern}/**`]);
  copyCheckout(to, (path) => !ignored.some((pattern) => matchesGlob(path, pattern)));
}

class Stage {
  workdir = '/';
  packages = [];

  constructor(root, context, stages) {
    Object.assign(this, { root, context, stages });
    mkdirSync(this.path('/usr/local/bin'), { recursive: true });
  }

  /** Where a path of the image is on this machine. */
  path(inside) {
    return join(this.root, resolve(this.workdir, inside));
  }

  WORKDIR(folder) {
    this.workdir = folder;
    mkdirSync(this.path(folder), { recursive: true });
  }

  COPY(text) {
    const words = text.split(' ');
    const from = words[0].startsWith('--from=') ? this.stages.get(words.shift().split('=')[1]).root : this.context;
    const to = this.path(words.pop());
    for (const source of words.map((word) => join(from, word))) {
      const target = statSync(source).isDirectory() ? to : join(to, basename(source));
      cpSync(source, target, { recursive: true, verbatimSymlinks: true });
    }
  }

  async RUN(command) {
    if (command.startsWith('apt-get')) return void this.packages.push(...command.match(/install [^&]*/)[0].split(' '));
    // Only root may give files away.
    const allowed = process.getuid() === 0 ? command : command.replace(/ && chown [^&]*/, '');
    await runIn(this.path('.'), ['sh', '-c', allowed.replaceAll(' /', ` ${this.root}/`)]);
  }

  USER(ids) {
    [this.uid, this.gid] = ids.split(':').map(Number);
  }

  ENTRYPOINT(json) {
    this.entrypoint = JSON.parse(json);
  }

  CMD(json) {
    this.command = JSON.parse(json);
  }
}

/** Returns the last stage. An instruction that this does not know is an error. */
export async function buildImage(folder) {
  const context = join(folder, 'context');
  copyContext(context);
  const stages = new Map();
  let stage;
  for (const line of lines('Dockerfile')) {
    const [, instruction, rest] = /^(\w+) (.*)/.exec(line);
    if (instruction === 'FROM') {
      const name = rest.split(' AS ')[1] ?? 'image';
      stages.set(name, (stage = new Stage(join(folder, name), context, stages)));
    } else if (stage) await stage[instruction](rest);
  }
  rmSync(context, { recursive: true });
  for (const earlier of stages.values()) if (earlier !== stage) rmSync(earlier.root, { recursive: true });
  return stage;
}
