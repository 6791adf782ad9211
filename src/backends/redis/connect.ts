import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import { abortable } from '../../system/waiting.js';
import { StoreError } from '../contract.js';
import { backoff } from '../retry.js';
import { causeOf } from './errors.js';
import { Cluster, Redis } from './libraries.js';
import type { RedisTarget } from './url.js';

export type Client = InstanceType<typeof Redis | typeof Cluster>;

const CONNECT_DEADLINE = 4000;
/** Ends a connection that swallows commands. It must exceed the longest blocking command, BullMQ's 10 s. */
const SILENCE_LIMIT = 15_000;

/**
 * Connects, or fails within a few seconds. With `reconnect`, a connection that was once up comes back for ever, and
 * commands wait for it. Without, they fail as soon as it breaks.
 */
export async function connect(target: RedisTarget, reconnect: boolean): Promise<Client> {
  let established = false;
  const client = createClient(target, (tries) => (established && reconnect ? backoff(tries) : null));
  const problems: unknown[] = [];
  client.on('error', (error) => {
    if (!established) problems.push(error);
  });
  const deadline = AbortSignal.timeout(CONNECT_DEADLINE);
  try {
    await abortable(client.connect(), deadline);
    const info = await abortable(client.info('cluster'), deadline);
    // ioredis only reports a refused SELECT, and would go on in database 0.
    const refusal = problems.find((problem) => (problem as Error).name === 'ReplyError');
    if (refusal) throw refusal as Error;
    established = true;
    if (target.topology !== 'single' || !info.includes('cluster_enabled:1')) return client;
  } catch (error) {
    client.disconnect();
    const cause = deadline.aborted ? `no answer in ${CONNECT_DEADLINE / 1000} s` : causeOf(problems.at(0) ?? error);
    throw new StoreError(`Cannot connect to Redis at ${target.location}: ${cause}.${adviceOn(cause)}`);
  }
  client.disconnect();
  return connect({ ...target, topology: 'cluster' }, reconnect);
}

function adviceOn(cause: string): string {
  if (/NOAUTH|WRONGPASS/.test(cause)) return ' Check the user and password.';
  if (/certificate/.test(cause)) return ' For a private CA, add ?ca=FILE to the URL.';
  if (/ECONNREFUSED|ENOTFOUND|EAI_AGAIN/.test(cause)) return ' Check that it is running at that address.';
  return '';
}

function createClient(target: RedisTarget, retry: (tries: number) => number | null): Client {
  const { hosts, username, password, db } = target;
  const [{ host }] = hosts;
  // Hosted Redis is often routed by the name sent in the handshake.
  const named = target.topology === 'single' && isIP(host) === 0;
  const tls = target.tls && { ...target.tls, servername: target.tls.servername ?? (named ? host : undefined) };
  const options = {
    username,
    password,
    tls,
    family: 0,
    keepAlive: 10_000,
    connectTimeout: CONNECT_DEADLINE,
    socketTimeout: SILENCE_LIMIT,
    maxRetriesPerRequest: null,
  } satisfies RedisOptions;

  if (target.topology === 'cluster') {
    return new Cluster(hosts, {
      lazyConnect: true,
      clusterRetryStrategy: retry,
      slotsRefreshTimeout: CONNECT_DEADLINE / 2,
      redisOptions: options,
    });
  }
  const sentinel = {
    sentinels: hosts,
    name: target.master,
    sentinelUsername: target.sentinelUsername,
    sentinelPassword: target.sentinelPassword,
    sentinelTLS: tls,
    enableTLSForSentinelMode: tls !== undefined,
    sentinelRetryStrategy: retry,
    sentinelCommandTimeout: CONNECT_DEADLINE / 2,
    failoverDetector: true,
  } satisfies RedisOptions;
  return new Redis({
    ...options,
    ...(target.topology === 'sentinel' ? sentinel : hosts[0]),
    db,
    lazyConnect: true,
    retryStrategy: retry,
    // After a failover the old master answers as a replica, and only a new connection finds the new one.
    reconnectOnError: (error) => error.message.includes('READONLY'),
  });
}
