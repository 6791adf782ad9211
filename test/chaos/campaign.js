// A fit on two coordinators and three workers, steered under seeded faults.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readVectors } from '../../dist/backends/read-fit.js';
import { CampaignReader } from '../../dist/backends/reader.js';
import { openRedisBackend } from '../../dist/backends/redis/backend.js';
import { decodeEntry } from '../../dist/campaign/records.js';
import { Random } from '../../dist/linalg/random.js';
import { startGpso } from '../support/cli.js';
import { RedisServer } from '../support/redis.js';
import { sleep, until } from '../support/wait.js';
import { Member } from './fleet.js';
import { Steerer } from './steering.js';

const LEASE = 2000;

/** Each does its harm, and returns how to heal it if that takes doing. */
const FAULTS = {
  'kill -9 coordinator': ({ coordinator }) => coordinator.send('SIGKILL'),
  'kill -9 worker': ({ worker }) => worker.send('SIGKILL'),
  'SIGSTOP coordinator': ({ coordinator }) => freeze(coordinator),
  'SIGSTOP worker': ({ worker }) => freeze(worker),
  'kill -9 Redis': async ({ redis }) => (await redis.kill(), () => redis.restart()),
  'cut one connection': ({ anyone }) => cut([anyone]),
  'cut all connections': ({ everyone }) => cut(everyone),
};

function freeze(process) {
  process.send('SIGSTOP');
  return () => process.send('SIGCONT');
}

function cut(members) {
  for (const { relay } of members) relay.cut();
  return () => members.forEach(({ relay }) => relay.mend());
}

/** Returns the evidence for `audit`. */
export async function runUnderFaults({ budget, faultCount, seed }) {
  const folder = mkdtempSync(join(tmpdir(), 'gpso-chaos-'));
  const module = fileURLToPath(new URL('simulate.mjs', import.meta.url));
  const parameters = { x: { min: 0, max: 1 }, y: { min: 0, max: 1 } };
  const campaign = {
    name: 'chaos',
    goal: 'fit',
    stop: { converged: false },
    budget,
    seed,
    parameters,
    objective: { module, crashes: faultCount + 1 },
  };
  writeFileSync(join(folder, 'campaign.json'), JSON.stringify(campaign));
  writeFileSync(join(folder, 'runs.jsonl'), '');
  // The last trial waits, so that every fault falls inside the campaign.
  writeFileSync(join(folder, `hold-${budget}`), '');
  const runs = () => readFileSync(join(folder, 'runs.jsonl'), 'utf8').split('\n').slice(0, -1);

  const redis = await RedisServer.start();
  const start = (...args) => Member.start([...args, 'campaign.json', '--lease', `${LEASE}ms`], folder, redis.port);
  const [coordinators, workers] = [[], []];
  const steerer = new Steerer(folder, campaign, redis.url, new Random(seed + 1));
  try {
    while (coordinators.length < 2) coordinators.push(await start('coordinator'));
    while (workers.length < 3) workers.push(await start('worker', '--concurrency', 3));
    const everyone = [...coordinators, ...workers];
    const waitFor = (condition, what) =>
      until(() => {
        for (const { failure } of everyone) if (failure) throw failure;
        return condition();
      }, what);
    const ended = () =>
      coordinators
        .flatMap((member) => member.entries())
        .flatMap(({ event, trial }) => (event === 'trialEnded' ? trial : []));
    const progress = (share) =>
      waitFor(
        () => runs().filter((line) => line.includes('"end"')).length >= share * (budget - 1),
        `${share} of the trials`,
      );

    await waitFor(() => ended().length > 0, 'the first result');
    const steering = steerer.keepSteering(ended);
    steering.catch(() => undefined);

    const faults = await injectFaults(
      { redis, coordinators, workers, everyone },
      faultCount,
      new Random(seed),
      progress,
    );
    steerer.enough = true;
    await steering;
    rmSync(join(folder, `hold-${budget}`));
    await waitFor(() => everyone.every(({ process }) => process.code === 0), 'every process to end well');
    const trials = await startGpso(['export', 'chaos', '--format', 'json', '--redis', redis.url]).json();
    const log = everyone.flatMap((member) => member.entries()).sort((a, b) => a.time - b.time);
    const stored = await readStored(redis.url);
    return {
      budget,
      trials,
      faults,
      log,
      commands: steerer.commands,
      ...stored,
      runs: runs().map((line) => JSON.parse(line)),
    };
  } finally {
    await steerer.abandon();
    await Promise.all([...coordinators, ...workers].map((member) => member.retire()));
    await redis.stop();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** The journal's records, each trial's residuals, and the added settings that the budget had no room for. */
async function readStored(url) {
  const backend = await openRedisBackend({ url });
  const store = backend.campaign('chaos');
  const reader = new CampaignReader(store);
  const { state } = await reader.read();
  const vectors = await readVectors(store, [...state.vectors.values()]);
  await backend.close();
  return {
    records: reader.lines.map((line, position) => decodeEntry(line, position).record),
    residuals: state.trials.map(({ vector }) => [...(vectors.get(vector?.digest) ?? [])]),
    queue: state.queue,
  };
}

/** Faults come at even steps of progress, in shuffled rounds of every kind, and may overlap. */
async function injectFaults({ redis, coordinators, workers, everyone }, count, random, progress) {
  const pick = (items) => items[random.below(items.length)];
  const ledAt = ({ process }) => /.*"time":"([^"]+)"[^\n]*"event":"leading"/s.exec(process.stderr)?.[1] ?? '';
  const [faults, healing, round] = [[], new Map(), []];
  try {
    while (faults.length < count) {
      await progress((faults.length + 1) / (count + 1));
      if (round.length === 0) round.push(...Object.keys(FAULTS));
      const [kind] = round.splice(random.below(round.length), 1);
      await healing.get(kind);
      const leader = ledAt(coordinators[0]) > ledAt(coordinators[1]) ? coordinators[0] : coordinators[1];
      const victims = {
        redis,
        everyone,
        coordinator: leader.process,
        worker: pick(workers).process,
        anyone: pick(everyone),
      };
      const fault = { kind, at: Date.now(), pid: victims.worker.pid, wasLeading: ledAt(leader) !== '' };
      const heal = await FAULTS[kind](victims);
      faults.push(fault);
      // Some end within a lease, and some outlast every lock.
      const lasts = random.uniform() * 2.5 * LEASE;
      if (heal)
        healing.set(
          kind,
          sleep(lasts)
            .then(heal)
            .then(() => (fault.healedAt = Date.now())),
        );
    }
  } finally {
    await Promise.all(healing.values());
  }
  return faults;
}
