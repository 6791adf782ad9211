// Lists this host's processes: from /proc on Linux, and from ps elsewhere.
import { spawnSync } from 'node:child_process';
import { existsSync, openSync, readdirSync, readFileSync, readSync } from 'node:fs';

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  session: number;
  /** Tells a process from a later one with the same pid. */
  started: number;
  /** Whether its environment holds the marker. */
  marked: boolean;
}

export const hasProc = existsSync('/proc/self/stat');
const KERNEL_THREAD = 0x200000;
const EXEC_WAIT_MS = 200;
const scratch = Buffer.alloc(32);
const sleeper = new Int32Array(new SharedArrayBuffer(4));

function readProc(pid: number, file: string): string | null {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return null;
  }
}

/** Field n of proc(5)'s stat, or null for a zombie, a thread or a process that is gone. */
function statOf(pid: number): ((n: number) => string) | null {
  const stat = readProc(pid, 'stat');
  if (!stat) return null;
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const field = (n: number) => fields[n - 3] ?? '';
  return /[ZX]/.test(field(3)) || field(38) === '-1' || Number(field(9)) & KERNEL_THREAD ? null : field;
}

/** In the middle of exec the environment reads as empty, and the end of the new program's code (field 27) as 0. */
function isMarked(pid: number, marker: string): boolean {
  let environment = readProc(pid, 'environ');
  for (let waited = 0; environment === '' && waited < EXEC_WAIT_MS; waited++) {
    const field = statOf(pid);
    const starting = field?.(27) === '0' && field(23) !== '0';
    if (starting) Atomics.wait(sleeper, 0, 0, 1);
    environment = readProc(pid, 'environ');
    if (!starting) break;
  }
  return environment?.includes(`${marker}=`) ?? false;
}

export function readEntries(pids: readonly number[], marker: string): ProcessEntry[] {
  return pids.flatMap((pid) => {
    const field = statOf(pid);
    if (!field) return [];
    const [parent, group, session, started] = [4, 5, 6, 22].map((n) => Number(field(n)));
    return { pid, parent, group, session, started, marked: isMarked(pid, marker) };
  });
}

export function listWithPs(marker: string): ProcessEntry[] {
  const flags = process.platform === 'darwin' ? '-axEww' : 'axeww';
  const columns = ['pid=', 'ppid=', 'pgid=', 'stat=', 'lstart=', 'command='].flatMap((column) => ['-o', column]);
  const env = { PATH: '/bin:/usr/bin', LC_ALL: 'C' };
  const ps = spawnSync('ps', [flags, ...columns], { encoding: 'latin1', maxBuffer: 2 ** 28, env });
  if (ps.error) return [];
  return [...ps.stdout.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z ]\S* +(.{24})(.*)$/gm)]
    .map(([, pid, parent, group, started, command]) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      session: Number(group),
      started: Date.parse(started) || 0,
      marked: command.includes(`${marker}=`),
    }))
    .filter(({ pid }) => pid !== ps.pid);
}

export function listProcesses(marker: string): ProcessEntry[] {
  if (process.platform === 'win32') return [];
  if (!hasProc) return listWithPs(marker);
  return readEntries(readdirSync('/proc').map(Number).filter(Number.isInteger), marker);
}

let counter: number | null | undefined;

/** The pid that Linux handed out last, or null where that cannot be told. */
export function newestPid(): number | null {
  try {
    if (counter === undefined) counter = openSync('/proc/sys/kernel/ns_last_pid', 'r');
    return counter === null
      ? null
      : Number(scratch.toString('latin1', 0, readSync(counter, scratch, 0, 32, 0))) || null;
  } catch {
    return (counter = null);
  }
}
