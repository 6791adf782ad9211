import { expect, test } from 'vitest';
import { keyPrefix } from '../../src/backends/redis/keys.js';
import { parseRedisUrl } from '../../src/backends/redis/url.js';
import { ROOT } from '../support/cli.js';
import { manifest, readText } from './files.js';

const manual = readText('docs/cluster.md');

test('each Redis URL in the manual means what its row says', () => {
  const rows = [...manual.matchAll(/^\| ([^|`]+) \| `(redis\S+)` \|$/gm)];
  expect(rows.length).toBeGreaterThan(8);
  for (const [, label, url] of rows) {
    const target = parseRedisUrl(url.replace(/=[^&]+\.(pem|key)/g, `=${ROOT}LICENSE`));
    const says = (words) => words.test(label);
    expect(target, label).toMatchObject({
      topology: says(/Sentinel/) ? 'sentinel' : says(/Cluster/) ? 'cluster' : 'single',
      db: says(/database 3/i) ? 3 : 0,
      username: says(/ACL/) ? 'user' : undefined,
      password: says(/password|ACL/i) ? 'password' : undefined,
    });
    expect([!!target.tls, !!target.tls?.ca, !!target.tls?.key], label).toEqual([/TLS/, /CA|cert/, /cert/].map(says));
  }
});

test('the manual names the keys that KEDA reads, and encodes a name as gpso does', () => {
  const { triggers, advanced } = manifest('ScaledObject', 'workers').spec;
  for (const { metadata } of triggers) expect(manual).toContain(metadata.listName.replace(/\{.*\}/, '{NAME}'));
  expect(manual).toContain(advanced.scalingModifiers.formula);
  const [, name, encoded] = /`([^`]+)` becomes `([^`]+)`/.exec(manual);
  expect(keyPrefix(name)).toBe(`gpso:{${encoded}}`);
});
