import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isAlive, open, openModule, until } from './support.js';

const EVALUATE = 'export default async ({ x }) => eval(x)';

test.each([
  ['sim.mjs', 'export default async ({ x }) => 2 * x'],
  ['sim.cjs', 'module.exports = ({ x }) => 2 * x'],
  ['compiled.cjs', 'exports.__esModule = true; exports.default = ({ x }) => 2 * x'],
  ['sim #1.js', '\uFEFFexport default ({ x }) => 2 * x\r\n'],
  ['sim.ts', 'import { Factor } from "./factor.js"; export default ({ x }: { x: number }): number => Factor.Two * x'],
])('%s is a module', async (name, source) => {
  const { run } = await open(
    { module: name },
    { files: { [name]: source, 'factor.ts': 'export enum Factor { Two = 2 }' } },
  );
  expect(await run({ x: 0.1 + 0.2 })).toMatchObject({ status: 'completed', numbers: { value: 2 * (0.1 + 0.2) } });
});

test('a module gets its context and environment, in one lasting process, and no directory is made', async () => {
  const source = `
    const atLoad = process.env.MODE;
    export default (params, { signal, ...context }) => {
      console.log(JSON.stringify({ ...context, aborted: signal.aborted, cwd: process.cwd(), atLoad, x: process.env.X }));
      return process.pid;
    }`;
  const { run, folder, workRoot } = await openModule(source, { env: { MODE: 'fast', X: '{x}' }, timeout: '30d' });
  const [first, second] = [await run(), await run({ x: 2 }, { attempt: 2 })];
  expect(second.numbers).toEqual(first.numbers);
  expect(first.numbers.value).not.toBe(process.pid);
  const context = { trialId: 7, attempt: 2, seed: 99, slot: 0, directory: folder, aborted: false };
  expect(JSON.parse(second.log)).toEqual({ ...context, cwd: folder, atLoad: 'fast', x: '2' });
  expect(existsSync(workRoot)).toBe(false);
});

test.each([
  ['sim.mjs', 'export const loss = ({ x }) => 2 * x'],
  ['sim.cjs', 'module.exports = Object.fromEntries([["loss", ({ x }) => 2 * x]])'],
])('"function" names an export of %s', async (module, source) => {
  const { run } = await open({ module, function: 'loss' }, { files: { [module]: source } });
  expect((await run()).numbers).toEqual({ value: 1 });
});

test('NaN, infinities, null and text fail with a reason', async () => {
  const { run } = await openModule(EVALUATE);
  for (const [x, reason] of [
    ['NaN', 'the result is NaN, not a finite number'],
    ['1/0', 'the result is Infinity'],
    ['-1/0', 'the result is -Infinity'],
    ['null', 'the result is null'],
    ['undefined', 'the result is undefined'],
    ['"0.5"', 'the result is the text "0.5"'],
    ['true', 'the result is true'],
    ['1n', 'the result is 1n'],
    ['[1]', 'the result is [ 1 ]'],
    ['({ value: NaN })', `the result's "value" is NaN`],
    ['({ loss: 1 })', 'the result has no "value"; it has "loss"'],
    ['({ value: 1, ...Array(1000).fill(0) })', '1001 named numbers; the limit is 1000'],
    ['({ value: 1, ["n".repeat(201)]: 1 })', 'longer than 200 characters'],
  ]) {
    expect(await run({ x })).toMatchObject({ status: 'failed', reason: expect.stringContaining(reason) });
  }
});

test('named numbers are kept whatever their names, and other fields are left out', async () => {
  const { run } = await openModule(EVALUATE, {}, { required: ['cost', 'constructor'] });
  const { numbers } = await run({ x: '({ cost: 1, constructor: 2, ["__proto__"]: 3, note: "ok", spread: NaN })' });
  expect(JSON.stringify(numbers)).toBe('{"cost":1,"constructor":2,"__proto__":3}');
  expect((await run({ x: '({ cost: 1 })' })).reason).toContain('has no "constructor"');
});

test('throwing and exiting fail, a signal kills, and the slot goes on', async () => {
  const { run } = await openModule(EVALUATE);
  for (const [x, status, reason] of [
    ['throw new RangeError("diverged")', 'failed', /^the module threw RangeError: diverged \(.*\)$/],
    ['throw "plain"', 'failed', /^the module threw plain$/],
    ['console.error("no licence"); process.exit(3)', 'failed', /^the module exited with code 3\nno licence$/],
    ['process.exit(0)', 'failed', /^the module exited with code 0$/],
    ['new Promise(() => setTimeout(() => { throw new Error("late") }))', 'failed', /Uncaught Error: late/],
    ['process.kill(process.pid, "SIGKILL")', 'killed', /^the runner was killed by SIGKILL$/],
  ]) {
    expect(await run({ x })).toMatchObject({ status, reason: expect.stringMatching(reason) });
    expect(await run({ x: '1' })).toEqual({ status: 'completed', numbers: { value: 1 }, log: '' });
  }
});

test("the log is the end of this attempt's output, without terminal codes", async () => {
  const { run } = await openModule(EVALUATE);
  const { log } = await run({ x: 'console.log("é".repeat(3e6)); console.log("\\x1b[31mend\\x07"); 1' });
  expect(log).toMatch(/^é{4000,4096}\nend\n$/);
  expect((await run({ x: 'console.error("next"); 1' })).log).toBe('next\n');
});

test('a module that no longer loads blocks the slot until it is mended', async () => {
  const { run, folder } = await openModule(EVALUATE);
  const pid = (await run({ x: 'process.pid' })).numbers.value;
  writeFileSync(join(folder, 'sim.mjs'), 'export default (');
  expect(await run({ x: 'process.kill(process.pid, 9)' })).toMatchObject({ status: 'killed' });
  await until(() => !isAlive(pid));
  expect(await run({ x: '1' })).toMatchObject({ status: 'blocked', reason: expect.stringContaining('SyntaxError') });
  writeFileSync(join(folder, 'sim.mjs'), EVALUATE);
  expect(await run({ x: '1' })).toMatchObject({ status: 'completed' });
});
