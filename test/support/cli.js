// Runs the built command line as a user would.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { until } from './wait.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = `${ROOT}dist/cli/main.js`;

/** The environment without the settings that would send a test to somebody's real Redis. */
export const cleanEnv = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('GPSO_')));

export class Process {
  stdout = '';
  stderr = '';

  constructor(program, args, { env, ...options } = {}) {
    this.child = spawn(program, args.map(String), {
      stdio: ['ignore', 'pipe', 'pipe'],
      env: { ...cleanEnv, ...env },
      ...options,
    });
    this.pid = this.child.pid;
    for (const name of ['stdout', 'stderr'])
      this.child[name].setEncoding('utf8').on('data', (text) => (this[name] += text));
    this.exited = once(this.child, 'close').then(([code, signal]) => {
      Object.assign(this, { code, signal, ended: true });
      return { code, signal, stdout: this.stdout, stderr: this.stderr };
    });
  }

  /** Waits for a line of its log. */
  says(pattern) {
    const complaint = () => `${pattern} in:\n${this.stderr}`;
    return until(() => {
      const match = pattern.exec(this.stderr);
      if (!match && this.ended) throw new Error(`It ended without ${complaint()}`);
      return match;
    }, complaint);
  }

  send(signal) {
    this.child.kill(signal);
  }

  kill(signal = 'SIGKILL') {
    this.send(signal);
    return this.exited;
  }

  /** What it prints, if it ends well. */
  async output() {
    const { code, signal, stdout, stderr } = await this.exited;
    if (code !== 0) throw new Error(`It ended with ${code ?? signal}:\n${stderr}`);
    return stdout;
  }

  async json() {
    return JSON.parse(await this.output());
  }
}

/** Extra certificates are left out: loading them can double the time that Node takes to start. */
export const startGpso = (args, { env, ...options } = {}) =>
  new Process(process.execPath, [CLI, ...args], { ...options, env: { NODE_EXTRA_CA_CERTS: undefined, ...env } });
