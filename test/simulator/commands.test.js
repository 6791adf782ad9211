import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failure, makeSetup, open, openSetup, shell } from './support.js';

describe('the last line', () => {
  test('is read exactly', async () => {
    const { run } = await open({ command: ['printf', '%b', '{x}'] });
    for (const [x, value] of [
      ['-7.5e-05\\n', -7.5e-5],
      ['.98', 0.98],
      ['+1.2E+32\\n', 1.2e32],
      ['  1.5D-03  \\n', 1.5e-3],
      ['0.15-102\\n', 0.15e-102],
      ['5.\\n', 5],
      ['step 1\\r\\n0.30000000000000004\\r\\n\\r\\n \\n', 0.1 + 0.2],
      ['10%\\r99%\\r4\\n', 4],
      ['\\033[33m2.5\\033[39m\\n', 2.5],
      ['{"step": 1}\\n{"value": 3, "spread": NaN}\\n', 3],
      ["{'value': np.float64(1.5), 'ok': True, 'note': 'a (b)', 'spread': nan, 'low': -inf}\\n", 1.5],
      ['[1] 1.25\\n', 1.25],
      ['{"value": "1234.5"}\\n', 1234.5],
      ['log\\n{\\n  "value": 6\\n}\\n', 6],
    ]) {
      expect((await run({ x })).numbers, x).toEqual({ value });
    }
  });

  test('is never guessed at', async () => {
    const { run } = await shell();
    for (const [x, reason] of [
      ['true', 'standard output is empty'],
      ['echo 1 >&2', 'standard output is empty'],
      ['echo nan', '"nan", which is not a finite number'],
      ['echo -Infinity', 'not a finite number'],
      ['echo 1e999', 'not a finite number'],
      ['echo 0x10', '"0x10", which is not a decimal number'],
      ['echo 1,5', '"1,5", which is not a number: write a decimal point'],
      ['echo null', '"null", which is not a number'],
      ['echo 1 2', '"1 2", which is not a number'],
      ['echo 1; echo done', '"done", which is not a number'],
      [`echo '{"value": NaN}'`, `"value" is NaN`],
      [`echo "{value: 1}"`, 'does not end in valid JSON'],
      [`echo '{"value": "12 m"}'`, 'is the text "12 m"'],
      ['echo "[1] 1 2"', 'is not a number'],
      ['echo 1; echo no mesh >&2; exit 1', 'the command exited with code 1\nno mesh'],
      ['head -c 9000000 /dev/zero | tr "\\0" 0', 'is over 1 MiB'],
    ]) {
      expect(await run({ x }), x).toMatchObject(failure(reason));
    }
  });

  test('that is no result gets the likely fix', async () => {
    const { run } = await shell();
    for (const [x, reason] of [
      ['echo 1.5 >&2', 'Standard error ends in "1.5"; if that is the result, print it on standard output'],
      [`echo busy; echo '{"value": 2}' >&2`, 'print it on standard output'],
      ['echo "ans = 1.5"', String.raw`write result: { regex: 'ans =\s*(\S+)' }`],
      [
        'printf "t,y\\n0,1\\n1,5\\n"',
        'ends in a table, and the goal needs one number. To compare a series with data, write "goal: fit"',
      ],
      ['printf "0 1.5\\n1 2.5\\n"', '"goal: fit"'],
      [`echo '{"residuals": [1, 2]}'`, '"goal: fit"'],
      ['printf "2,5\\n1,5\\n"', 'write a decimal point'],
    ]) {
      expect(await run({ x }), x).toMatchObject(failure(reason));
    }
  });

  test('is not blamed for a metric that the goal needs and the file lacks', async () => {
    const { run } = await shell({ metrics: { CL: { regex: 'CL (\\S+)' } } }, { required: ['CL/CD'] });
    expect((await run({ x: 'echo CL 1' })).reason).toMatch(/^there is no metric "CL\/CD".* the metrics are "CL"\./);
    expect((await run({ x: `echo CL 1; echo '{"CL/CD": 9}'` })).numbers).toEqual({ 'CL/CD': 9, CL: 1 });
  });

  test('is found after 500 MB of log, in bounded memory, as is a metric before it', async () => {
    const { run } = await shell({ metrics: { runner: { regex: '^runner (\\d+)' } } });
    const memory = 'echo $(ps -o rss= -p $PPID)';
    const { numbers, log } = await run({
      x: `echo runner $PPID; yes ${'residual '.repeat(12)} | head -c 500000000; echo; ${memory}`,
    });
    expect(numbers.runner).toBeGreaterThan(1);
    expect(numbers.value).toBeLessThan(300_000);
    expect(log.length).toBeLessThanOrEqual(8192);
  });

  test('may come from a filter that outlives the command', async () => {
    const { run } = await shell();
    expect((await run({ x: 'echo 1; (sleep 0.05; echo 2) &' })).numbers).toEqual({ value: 2 });
  });
});

describe('a command', () => {
  test('gets the values in arguments, on standard input and in the environment, but no Redis secret', async () => {
    vi.stubEnv('GPSO_REDIS_URL', 'redis://:secret@localhost');
    onTestFinished(() => void vi.unstubAllEnvs());
    const report = `
      const fs = require('fs');
      fs.writeFileSync('seen', JSON.stringify([process.argv.slice(1), fs.readFileSync(0, 'utf8'), process.env]));
      console.log(0);`;
    const params = { x: 1.2345678901234566e-9, y: 12345.678901234567, alloy: 'a b; $(x) {y} $& "=1+1"', on: true };
    const { run, folder } = await open(
      {
        command: [process.execPath, '-e', report, '{x}', '--y={y}', '{alloy}', '{on}', '{trialId}/{seed}', 4],
        env: { THREADS: 2, TAG: 'run-{trialId}' },
      },
      { names: Object.keys(params) },
    );
    expect(await run(params)).toMatchObject({ status: 'completed' });
    const [args, input, env] = JSON.parse(readFileSync(join(folder, 'seen'), 'utf8'));
    expect(args).toEqual(['1.2345678901234566e-9', '--y=12345.678901234567', params.alloy, 'true', '7/99', '4']);
    expect(Number(args[0])).toBe(params.x);
    expect([JSON.parse(input), JSON.parse(env.GPSO_PARAMS)]).toEqual([params, params]);
    expect(env).toMatchObject({ GPSO_TRIAL_ID: '7', GPSO_ATTEMPT: '1', GPSO_SEED: '99', THREADS: '2', TAG: 'run-7' });
    expect(JSON.stringify(env)).not.toContain('secret@');
  });

  test.each([
    ['pipes', {}],
    ['sockets, for want of a temporary folder', { TMPDIR: '/nonexistent' }],
  ])('need not read its standard input: %s', async (_, env) => {
    const setup = makeSetup({ command: ['echo', 1] });
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
    onTestFinished(() => void vi.unstubAllEnvs());
    const { run } = await openSetup(setup);
    expect((await run({ x: 'long'.repeat(25_000) })).numbers).toEqual({ value: 1 });
  });

  test('may open /dev/stdin, /dev/stdout and /dev/stderr', async () => {
    const { run } = await shell();
    const x = 'set -e; grep -c x /dev/stdin > /dev/stdout; echo warned > /dev/stderr';
    for (const attempt of [1, 2]) {
      expect(await run({ x }, { attempt })).toMatchObject({
        numbers: { value: 1 },
        log: expect.stringContaining('warned'),
      });
    }
  });

  test.each([
    [['awk', '-v', 'v={x}', 'BEGIN {print v * 2}'], 1],
    [['awk', '{next}END{print {x}}'], 0.5],
    [['echo', '{"value": {x}, "deep": {"deeper": {"x":{x}}}}'], 0.5],
    [['sh', '-c', 'x=3; f() { echo ${x}; }; f'], 3],
    [[process.execPath, '-p', 'const {v} = {v: {x}}, {{x}} = {x:2}; v + x'], 2.5],
  ])('may hold braces of its own: %j', async (command, value) => {
    expect((await (await open({ command })).run()).numbers).toEqual({ value });
  });

  test('that cannot start says why', async () => {
    const { run, folder } = await open({ command: ['{x}'] }, { files: { 'plain.txt': '' } });
    expect(await run({ x: 'touch made' })).toMatchObject(failure('cannot start touch made: it was not found'));
    expect(await run({ x: './plain.txt' })).toMatchObject(failure('it is not executable'));
    expect(await run({ x: 'a\0b' })).toMatchObject(failure('null bytes'));
    expect(existsSync(join(folder, 'made'))).toBe(false);
  });
});

describe('a reading', () => {
  test('by regular expression takes the last match, also across lines', async () => {
    const { run } = await shell({
      result: { regex: '^loss = (\\S+)' },
      metrics: { stress: { regex: 'STRESS\\n-+\\n\\s*(\\S+)' }, typo: { regex: 'absent (\\S+)' } },
    });
    const result = await run({ x: 'printf "loss = 9\\r\\nloss = 1.5D-03 m\\r\\nSTRESS\\n---\\n 240\\nbye\\n"' });
    expect(result.numbers).toEqual({ value: 0.0015, stress: 240 });
    expect(result.log).toContain('left out metric "typo"');
    expect(await run({ x: 'echo loss = 1; echo loss = NaN' })).toMatchObject(failure('not a finite number'));
    expect(await run({ x: 'echo 1' })).toMatchObject(failure('nothing in standard output matches /^loss'));
  });

  test('by JSON path serves several objectives with no value', async () => {
    const metrics = { cost: { json: '$.runs[-1].cost' }, mass: { json: '["total.mass"]' } };
    const { run } = await shell({ metrics }, { required: ['cost', 'mass'] });
    const print = (document) => run({ x: `echo starting; echo '${JSON.stringify(document, null, 2)}'` });
    expect((await print({ runs: [{ cost: 1 }, { cost: 2 }], 'total.mass': 3 })).numbers).toEqual({ cost: 2, mass: 3 });
    expect(await print({ runs: [] })).toMatchObject(failure('metric "cost": the JSON in standard output has no'));
    expect(await print({ runs: [{ cost: null }] })).toMatchObject(failure('is null, not a finite number'));
  });
});
