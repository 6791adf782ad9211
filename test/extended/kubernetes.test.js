import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { keyPrefix } from '../../src/backends/redis/keys.js';
import { freePort } from '../support/ports.js';
import { Project } from '../support/project.js';
import { until } from '../support/wait.js';
import { flagValue, kustomization, manifest, podOf, readText, redisSettings, secondsToLeave } from '../deploy/files.js';
import { FAILING, get, startCommand, startRedis, untilStatus } from '../deploy/local.js';

const PASSWORD = 'p@ss/word';
const SIZE_COMMANDS = { none: 'LLEN', list: 'LLEN', set: 'SCARD', zset: 'ZCARD', hash: 'HLEN' };

const settings = Object.fromEntries(kustomization.configMapGenerator[0].literals.map((line) => line.split('=')));
const PARALLEL = Number(settings.PARALLEL);
const { name } = parse(readText(`${settings.CAMPAIGN.replace('/opt/gpso/', '')}/campaign.yaml`));
const job = manifest('Job', 'coordinator');
const scaler = manifest('ScaledObject', 'workers').spec;
const [coordinator] = podOf('Job', 'coordinator').containers;
const [worker] = podOf('Deployment', 'workers').containers;

const secret = ({ name, key }) =>
  (name === 'redis-password' ? { password: PASSWORD } : manifest('Secret', name).stringData)[key];

/** A container's variables and arguments, as the kubelet works them out. */
function resolve({ env, envFrom = [], command = [], args = [] }, overrides) {
  const variables = Object.fromEntries(env.map(({ name, valueFrom }) => [name, secret(valueFrom.secretKeyRef)]));
  for (const { configMapRef } of envFrom) {
    expect(configMapRef.name).toBe(kustomization.configMapGenerator[0].name);
    Object.assign(variables, settings, overrides);
  }
  const expand = (arg) => arg.replace(/\$\((\w+)\)/g, (whole, variable) => variables[variable] ?? whole);
  return { variables, words: [...command, ...args].map(expand) };
}

class Namespace {
  static async create(campaign, files) {
    const redis = await startRedis(redisSettings(resolve(podOf('StatefulSet', 'redis').containers[0]).words));
    const project = new Project({ name, budget: 2 * PARALLEL, ...campaign }, { redis: redis.url, files });
    project.env.GPSO_REDIS_PASSWORD = PASSWORD;
    return Object.assign(new Namespace(), { redis, project });
  }

  /** Only addresses, ports and folders differ from the pod's. */
  async start(container) {
    const { project, redis } = this;
    const { variables, words } = resolve(container, { CAMPAIGN: project.folder });
    const port = await freePort();
    const local = new Map([
      ['--metrics-host=0.0.0.0', '--metrics-host=127.0.0.1'],
      [`--metrics-port=${container.ports?.[0].containerPort}`, `--metrics-port=${port}`],
      [`--work-dir=${container.volumeMounts?.[0].mountPath}`, `--work-dir=${project.path('work')}`],
    ]);
    const args = words.map((word) => local.get(word) ?? word);
    const command = container.command ? args.slice(args.indexOf('--') + 1) : ['gpso', ...args];
    const GPSO_REDIS_URL = variables.GPSO_REDIS_URL.replace('redis:6379', `127.0.0.1:${redis.port}`);
    return Object.assign(startCommand(project, command, { env: { ...variables, GPSO_REDIS_URL } }), { port });
  }

  /** What KEDA reads, and the pods that it asks for. */
  async demand() {
    const sizes = {};
    for (const { name, metadata } of scaler.triggers) {
      const type = await this.redis.call('TYPE', metadata.listName);
      sizes[name] = await this.redis.call(SIZE_COMMANDS[type], metadata.listName);
    }
    const { formula, target } = scaler.advanced.scalingModifiers;
    return { ...sizes, pods: Math.ceil(runInNewContext(formula, { ...sizes }) / Number(target)) };
  }

  untilDemand(expected) {
    return expect.poll(() => this.demand(), { timeout: 60_000 }).toMatchObject(expected);
  }
}

async function expectProbesToPass(container, { port }) {
  for (const { httpGet } of [container.startupProbe, container.readinessProbe, container.livenessProbe]) {
    expect(httpGet.port).toBe(container.ports[0].name);
    await untilStatus(port, httpGet.path, 200);
  }
}

function jobAfter({ code }) {
  if (code === 0) return 'complete';
  const rule = job.spec.podFailurePolicy.rules.find(({ onExitCodes }) => onExitCodes?.values.includes(code));
  return rule?.action === 'FailJob' ? 'failed' : 'retried';
}

test('workers are wanted from zero up to --parallel, and no longer once the campaign is stopped or done', async () => {
  const namespace = await Namespace.create({}, { hold: '' });
  const { project } = namespace;
  expect(await namespace.demand()).toMatchObject({ pods: 0 });

  const leader = await namespace.start(coordinator);
  await namespace.untilDemand({ waiting: PARALLEL, pods: PARALLEL });
  const pod = await namespace.start(worker);
  await namespace.untilDemand({ active: 1, pods: PARALLEL });
  await expectProbesToPass(coordinator, leader);
  await expectProbesToPass(worker, pod);

  await project.start('stop').output();
  expect(jobAfter(await leader.exited)).toBe('complete');
  expect(leader.stderr).not.toContain('warning');
  await namespace.untilDemand({ active: 0, pods: 0 });

  const resumed = await namespace.start(coordinator);
  await namespace.untilDemand({ pods: PARALLEL });
  project.remove('hold');
  expect(jobAfter(await resumed.exited)).toBe('complete');
  expect(await project.status()).toMatchObject({ state: 'completed', evaluations: 2 * PARALLEL });
  expect(await namespace.demand()).toMatchObject({ pods: 0 });
  await expectProbesToPass(worker, pod);
  expect((await pod.kill('SIGTERM')).code).toBe(143);
});

test('a trial that waits for its retry keeps a worker', async () => {
  const objective = { module: './sim.mjs', retries: 1, backoff: '1h' };
  const namespace = await Namespace.create({ budget: 1, objective }, FAILING);
  await namespace.start(coordinator);
  await namespace.start(worker);
  await namespace.untilDemand({ waiting: 0, active: 0, delayed: 1, pods: 1 });
});

test('a failed campaign or a bad file fails the Job for good, and wants no workers', async () => {
  const namespace = await Namespace.create({ budget: 2, objective: { module: './sim.mjs', retries: 0 } }, FAILING);
  const [leader, pod] = [await namespace.start(coordinator), await namespace.start(worker)];
  expect(jobAfter(await leader.exited)).toBe('failed');
  expect(await namespace.demand()).toMatchObject({ pods: 0 });
  await expectProbesToPass(worker, pod);

  namespace.project.edit({ goal: 'sideways' });
  expect(jobAfter(await (await namespace.start(coordinator)).exited)).toBe('failed');
});

test('without Redis, the init container waits, a coordinator is retried and a worker stays alive', async () => {
  const namespace = await Namespace.create();
  const pod = await namespace.start(worker);
  await expectProbesToPass(worker, pod);
  await namespace.redis.kill();
  await untilStatus(pod.port, worker.readinessProbe.httpGet.path, 503);
  expect((await get(pod.port, worker.livenessProbe.httpGet.path)).status).toBe(200);
  expect(jobAfter(await (await namespace.start(coordinator)).exited)).toBe('retried');

  const waiting = await namespace.start(podOf('Job', 'coordinator').initContainers[0]);
  await waiting.says(/Cannot connect/);
  await namespace.redis.restart();
  await until(() => waiting.ended);
  expect(waiting.code).toBe(0);
});

test('the files agree with each other', () => {
  expect(podOf('Deployment', 'workers').terminationGracePeriodSeconds).toBeGreaterThanOrEqual(
    secondsToLeave(worker.args),
  );
  expect(scaler.advanced.scalingModifiers.target).toBe(flagValue(worker.args, '--concurrency'));
  expect(manifest('Deployment', scaler.scaleTargetRef.name).spec).not.toHaveProperty('replicas');
  for (const { args } of [coordinator, worker]) expect(flagValue(args, '--metrics-host')).toBe('0.0.0.0');

  const [{ port }] = manifest('Service', 'redis').spec.ports;
  for (const { metadata, authenticationRef } of scaler.triggers) {
    expect(metadata.listName).toContain(keyPrefix(name));
    const references = manifest('TriggerAuthentication', authenticationRef.name).spec.secretTargetRef;
    expect(Object.fromEntries(references.map((each) => [each.parameter, secret(each)]))).toEqual({
      address: `redis.${kustomization.namespace}.svc:${port}`,
      password: PASSWORD,
    });
  }
});
