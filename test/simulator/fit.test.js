import { describe, expect, test } from 'vitest';
import { failure, openFit } from './support.js';

const SHELL = { command: ['sh', '-c', '{x}'] };
const MODULE = { module: 'sim.mjs' };
const files = {
  'a.csv': 't,y\n0,1\n1,2\n2,3\n',
  'b.csv': 't,y\n0,10\n2,30\n',
  'sim.mjs': 'import fs from "node:fs"; export default ({ x }) => eval(x)',
};
const A = { file: 'a.csv', along: 't' };
const B = { file: 'b.csv', along: 't' };
const residualsOf = (result) => result.reason ?? [...result.residuals];

describe('with observations', () => {
  test('a command prints its table as text or JSON, and its metrics beside it', async () => {
    const { run } = await openFit(
      { objective: { ...SHELL, metrics: { steps: { regex: '(\\d+) steps' } } }, observations: A },
      files,
    );
    for (const x of [
      'printf "7 steps\\nT,Y\\n0,2\\n2,6\\nbye\\n"',
      'printf "7 steps\\n0 2\\n2 6\\n"',
      `echo '{"t": [0, 2], "y": [2, 6]}'; echo 7 steps`,
      `echo 7 steps; echo "{'t': [0, 2], 'y': [2, 6]}"`,
    ]) {
      const result = await run({ x });
      expect([result.residuals, result.numbers], result.reason).toEqual([
        Float64Array.of(1, 2, 3),
        { value: 14, steps: 7 },
      ]);
    }
  });

  test('the numbers beside the columns in a file are metrics too, unless the command prints its own', async () => {
    const { run } = await openFit({ objective: { ...SHELL, outputs: { file: 'out.json' } }, observations: A }, files);
    const x = `echo '{"t": [0, 2], "y": [2, 6], "peak": 6, "steps": 1}' > out.json; echo '{"steps": 7}'`;
    expect((await run({ x })).numbers).toEqual({ value: 14, peak: 6, steps: 7 });
  });

  test('a file with more numbers than a result has room for gives none, and the attempt completes', async () => {
    const { run } = await openFit({ objective: { ...SHELL, outputs: { file: 'out.json' } }, observations: A }, files);
    const many = Object.fromEntries(Array.from({ length: 1000 }, (_, i) => [`n${i}`, i]));
    const x = `echo '${JSON.stringify({ t: [0, 2], y: [2, 6], ...many })}' > out.json; echo '{"steps": 7}'`;
    expect((await run({ x })).numbers).toEqual({ value: 14, steps: 7 });
  });

  test('outputs that cannot be compared fail, with the cause', async () => {
    const { run } = await openFit({ objective: SHELL, observations: A }, files);
    for (const [x, reason] of [
      ['true', 'standard output has no table with the columns "t", "y"; it is empty'],
      ['echo diverged', 'its last line is "diverged"'],
      ['printf "t,z\\n0,1\\n2,1"', 'no column "y"'],
      ['printf "t y\\n0 1\\n1 NaN\\n2 1"', '"y" is "NaN" in row 2'],
      ['printf "t y\\n0 1\\n1 ****\\n2 1"', '"****"'],
      [`echo '{"t": [0, 2], "y": [1, Infinity]}'`, '"y" is Infinity in row 2'],
      ['printf "t y\\n0 1\\n1 1"', 'do not span'],
    ]) {
      expect(await run({ x }), x).toMatchObject(failure(reason));
    }
  });

  test.each([
    ['a list of outputs', { outputs: [{ file: 'one' }, { file: 'two-{attempt}' }] }, [A, B]],
    ['outputs of its own', { outputs: { file: 'one' } }, [A, { ...B, outputs: { file: 'two-{attempt}' } }]],
  ])('each block reads its file from %s', async (_, objective, observations) => {
    const { run } = await openFit({ objective: { ...SHELL, ...objective }, observations }, files);
    const first = 'printf "t y\\n0 1\\n2 3" > one';
    expect(residualsOf(await run({ x: `${first}; echo '{"t": [0, 2], "y": [11, 32]}' > two-1` }))).toEqual([
      0, 0, 0, 1, 2,
    ]);
    const failed = await run({ x: first });
    expect(failed).toMatchObject({ reason: 'the command did not write two-1', directory: expect.any(String) });
  });

  test('a list of outputs must have one entry for each block', async () => {
    const objective = { ...SHELL, outputs: [{ file: 'one' }, { file: 'two' }] };
    await expect(openFit({ objective, observations: A }, files)).rejects.toThrow('the list has 2 entries');
  });

  test('"columns" names a table, and "json" finds one', async () => {
    const named = await openFit(
      { objective: { ...SHELL, outputs: { columns: ['y', 'skip', 't'] } }, observations: A },
      files,
    );
    expect(residualsOf(await named.run({ x: 'printf "solving the model\\n2 9 0\\n6 9 2\\n"' }))).toEqual([1, 2, 3]);
    expect(await named.run({ x: 'echo 1 2' })).toMatchObject(failure('has 2 columns, and outputs.columns names 3'));
    const nested = await openFit({ objective: { ...SHELL, outputs: { json: 'runs[0]' } }, observations: A }, files);
    const runs = [2, 9].map((y) => ({ t: [0, 2], y: [y, 6] }));
    expect(residualsOf(await nested.run({ x: `echo '${JSON.stringify({ runs })}'` }))).toEqual([1, 2, 3]);
  });

  test("a module returns each block's columns, with the metrics that constraints need", async () => {
    const { run } = await openFit({ objective: MODULE, observations: [A, B], constraints: ['mass <= 5'] }, files);
    const tables = 'b: { t: [0, 2], y: Int32Array.of(11, 32) }, a: { t: [0, 2], y: Float64Array.of(1, 3) }';
    const result = await run({ x: `({ ${tables}, mass: 4 })` });
    expect([residualsOf(result), result.numbers.mass]).toEqual([[0, 0, 0, 1, 2], 4]);
    expect(await run({ x: `({ ${tables} })` })).toMatchObject(failure('has no "mass"'));
    expect(await run({ x: '3.5' })).toMatchObject(
      failure('the result has no table with the columns "t", "y"; it is 3.5'),
    );
  });

  test('a module may write its table, and give dates', async () => {
    const dated = { ...files, 'a.csv': 't,y\n2024-01-01,1\n2024-01-02,2\n' };
    const writing = await openFit({ objective: { ...MODULE, outputs: { file: 'out' } }, observations: A }, dated);
    expect(
      residualsOf(await writing.run({ x: 'fs.writeFileSync("out", "t y\\n2024-01-01 1\\n2024-01-03 5")' })),
    ).toEqual([0, 1]);
    const { run } = await openFit({ objective: MODULE, observations: A }, dated);
    expect(
      residualsOf(await run({ x: '({ t: ["2024-01-01", "2024-01-03"].map((d) => new Date(d)), y: [1, 5] })' })),
    ).toEqual([0, 1]);
  });
});

describe('with no observations', () => {
  test('a module returns up to 200,000 residuals', async () => {
    const { run } = await openFit({ objective: MODULE }, files);
    for (const x of [
      '({ residuals: [3, 4] })',
      '({ residuals: Float32Array.of(3, 4) })',
      '[3, 4]',
      '({ residuals: [[3], [4]] })',
    ]) {
      expect(await run({ x })).toMatchObject({ numbers: { value: 25 }, residuals: Float64Array.of(3, 4) });
    }
    expect((await run({ x: '({ residuals: new Float64Array(200_000).fill(0.5) })' })).numbers).toEqual({
      value: 50_000,
    });
    for (const [x, reason] of [
      ['({ residuals: new Float64Array(200_001) })', 'there are 200001 residuals, and at most 200000'],
      ['({ residuals: new Array(4e9) })', 'at most 200000'],
      ['({ residuals: [1, NaN] })', 'residual 2 of 2 is NaN'],
      ['({ residuals: [] })', 'empty'],
      ['({ residuals: [1e200] })', 'overflow'],
      ['0.5', 'must hold { "residuals": [...] }; it is 0.5'],
      ['({ t: [0, 1], y: [1, 2] })', 'add "observations"'],
    ]) {
      expect(await run({ x }), x).toMatchObject(failure(reason));
    }
  });

  test('a command prints them as JSON or as a column', async () => {
    const { run } = await openFit({ objective: SHELL }, files);
    for (const x of [
      `echo '{"residuals": [3, 4]}'; echo bye`,
      'echo [3, 4]',
      'printf "i,residual\\n1,3\\n2,4"',
      'printf "3\\n4"',
    ]) {
      expect(residualsOf(await run({ x })), x).toEqual([3, 4]);
    }
    const many = (count) =>
      `printf '{"residuals": ['; yes 0.50000000000000000, | head -n ${count - 1} | tr -d '\\n'; echo '0.5]}'`;
    expect((await run({ x: many(200_000) })).numbers).toEqual({ value: 50_000 });
    expect(await run({ x: many(200_001) })).toMatchObject(failure('at most 200000'));
    expect(await run({ x: 'echo 0.5' })).toMatchObject(failure('must hold { "residuals": [...] }'));
  });
});
