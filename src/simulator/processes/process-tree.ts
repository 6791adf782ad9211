import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasProc, listProcesses, newestPid, readEntries, type ProcessEntry } from './process-table.js';

/** The time between SIGTERM and SIGKILL. */
export const GRACE_MS = 2000;
/** A process that waits on a dead file server outlasts SIGKILL; it is not waited for beyond this. */
const KILL_WAIT_MS = 10_000;
/** Only new pids are examined, unless so long has passed that they may have wrapped, or so many that listing all is as quick. */
const RECENT = { milliseconds: 1000, pids: 256 };

function signal(pid: number, name: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, name);
  } catch {
    return false;
  }
}

/**
 * The processes of one runner: those that inherited its marker variable, those in a leader's session, and their
 * descendants. The calling process is never among them.
 */
export class ProcessTree {
  /** Processes that were started in a session of their own: the runner, and its current command. */
  readonly leaders = new Set<number>();
  /** A Python module's interpreter. It is never ended from here, but its descendants are. */
  readonly hosts = new Set<number>();
  /** Processes that are left alone for now, with their descendants. */
  helpers = new Set<number>();
  readonly #marker: string;
  /** Start times by pid. A member stays one when its parent dies. */
  #members = new Map<number, number>();
  #exempt = new Map<number, number>();
  #checked = { pid: newestPid(), time: performance.now() };

  constructor(marker: string) {
    this.#marker = marker;
  }

  /** Exempts the processes that run now, and their future descendants, from being ended. */
  exemptRunning(): void {
    this.#find(listProcesses(this.#marker));
    [this.#exempt, this.#members] = [this.#members, new Map<number, number>()];
  }

  /** SIGTERM, then SIGKILL after `grace` or once `skipGrace` aborts. Resolves when all are gone. */
  async end(grace: number, skipGrace?: AbortSignal): Promise<void> {
    if (process.platform === 'win32') {
      this.#endOnWindows();
      return;
    }
    const start = performance.now();
    let warned = false;
    for (let pause = 2; this.#anyLeft(); pause = Math.min(2 * pause, 100)) {
      const elapsed = performance.now() - start;
      if (elapsed > grace + KILL_WAIT_MS) break;
      if (elapsed >= grace || skipGrace?.aborted) {
        this.#signalGroups('SIGKILL');
        for (const pid of this.#members.keys()) signal(pid, 'SIGKILL');
      } else if (!warned) {
        // Send SIGTERM only once, so that commands which a signal handler starts to clean up are not hit too.
        for (const pid of this.#members.keys()) signal(pid, 'SIGTERM');
        warned = true;
      }
      await sleep(pause);
    }
    // Where processes cannot be listed, this is all that can be done.
    this.#signalGroups('SIGKILL');
  }

  /** Ends what an attempt left running. After a short attempt it examines only new pids, which is much cheaper than `end`. */
  async endLeftovers(beforeWaiting?: () => void): Promise<void> {
    if (process.platform === 'win32' || !this.#mayHaveLeftovers()) return;
    beforeWaiting?.();
    await this.end(GRACE_MS);
  }

  #mayHaveLeftovers(): boolean {
    if (this.#signalGroups(0)) return true;
    const recent = performance.now() - this.#checked.time < RECENT.milliseconds;
    // Running ps costs too much to do it more than once a second.
    if (!hasProc && recent) return false;
    // A process may fork and exit while we look, so look again until no pid is new.
    for (let round = 0; round < 8; round++) {
      const [from, to] = [this.#checked.pid, newestPid()];
      this.#checked = { pid: to, time: performance.now() };
      if (!recent || from === null || to === null || to < from || to - from > RECENT.pids) return true;
      if (to === from) return false;
      const pids = Array.from({ length: to - from }, (_, index) => from + 1 + index);
      if (this.#find(readEntries(pids, this.#marker))) return true;
    }
    return true;
  }

  #anyLeft(): boolean {
    const before = newestPid();
    if (this.#find(listProcesses(this.#marker))) return true;
    // A member may have forked and exited during the listing.
    return before !== newestPid() && this.#find(listProcesses(this.#marker));
  }

  #find(table: readonly ProcessEntry[]): boolean {
    const others = table.filter(({ pid }) => pid !== process.pid && !this.hosts.has(pid));
    const exempt = withDescendants(
      others,
      ({ pid, started }) => this.#exempt.get(pid) === started || this.helpers.has(pid),
    );
    this.#members = withDescendants(
      others.filter(({ pid }) => !exempt.has(pid)),
      ({ pid, parent, group, session, started, marked }) =>
        marked || this.#members.get(pid) === started || [parent, group, session].some((id) => this.leaders.has(id)),
    );
    return this.#members.size > 0;
  }

  /** Whether any leader's process group was there to be signalled. */
  #signalGroups(name: NodeJS.Signals | 0): boolean {
    return [...this.leaders].filter((leader) => leader !== process.pid && signal(-leader, name)).length > 0;
  }

  #endOnWindows(): void {
    for (const pid of this.leaders) {
      if (pid !== process.pid) spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { windowsHide: true });
    }
  }
}

function withDescendants(table: readonly ProcessEntry[], isRoot: (entry: ProcessEntry) => boolean) {
  const found = new Map<number, number>();
  for (let next = table.filter(isRoot); next.length > 0;) {
    for (const { pid, started } of next) found.set(pid, started);
    next = table.filter(({ pid, parent }) => found.has(parent) && !found.has(pid));
  }
  return found;
}
