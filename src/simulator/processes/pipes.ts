// Node gives a child sockets for its standard streams, and Linux cannot open /dev/stdout or /dev/stdin on a socket.
// Scripts do that all the time, so there a command gets real pipes, and a file as its input.
import { execFileSync, spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { closeSync, constants, mkdtempSync, openSync, rmSync, unlinkSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';

export interface Piped {
  child: ChildProcess;
  /** Standard output and standard error; none if the system could not start the command. */
  streams: Readable[];
}

const READING = constants.O_RDONLY | constants.O_NONBLOCK;
/** Two FIFOs without a name, reopened through /proc for each command. */
let fifos: number[] | undefined;

function makeFifos(): number[] {
  const folder = mkdtempSync(join(tmpdir(), 'gpso-'));
  try {
    const paths = ['out', 'err'].map((name) => join(folder, name));
    execFileSync('mkfifo', paths, { stdio: 'ignore' });
    return paths.map((path) => openSync(path, READING));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Makes the next command use new pipes, because a process that could not be killed may still write to these. */
export function abandonPipes(): void {
  fifos?.forEach((fifo) => closeSync(fifo));
  fifos = undefined;
}

function openEnds(input: Buffer): { ours: number[]; theirs: number[] } | null {
  if (process.platform !== 'linux') return null;
  const opened: number[] = [];
  const open = (path: string, flags: number | string) => opened[opened.push(openSync(path, flags, 0o600)) - 1];
  try {
    fifos ??= makeFifos();
    const path = join(tmpdir(), `gpso-${randomUUID()}`);
    const file = open(path, 'wx');
    unlinkSync(path);
    writeFileSync(file, input);
    const ours = fifos.map((fifo) => open(`/proc/self/fd/${fifo}`, READING));
    const outputs = fifos.map((fifo) => open(`/proc/self/fd/${fifo}`, constants.O_WRONLY));
    const theirs = [open(`/proc/self/fd/${file}`, 'r'), ...outputs];
    closeSync(file);
    return { ours, theirs };
  } catch {
    // Without mkfifo or a writable temporary folder, sockets will do.
    opened.forEach((descriptor) => closeSync(descriptor));
    return null;
  }
}

export function spawnPiped([program, ...args]: readonly string[], input: Buffer, options: SpawnOptions): Piped {
  const ends = openEnds(input);
  if (!ends) {
    const child = spawn(program, args, { ...options, stdio: 'pipe' }) as ChildProcess;
    // A command need not read its input.
    child.stdin?.on('error', () => undefined).end(input);
    return { child, streams: child.stdout && child.stderr ? [child.stdout, child.stderr] : [] };
  }
  const streams = ends.ours.map((fd) => new Socket({ fd, readable: true, writable: false }));
  try {
    return { child: spawn(program, args, { ...options, stdio: ends.theirs }), streams };
  } catch (error) {
    streams.forEach((stream) => stream.destroy());
    throw error;
  } finally {
    ends.theirs.forEach((descriptor) => closeSync(descriptor));
  }
}
