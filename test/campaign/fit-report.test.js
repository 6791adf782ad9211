import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { decodeFitBand, decodeFitDraws, decodeFitReport, encodeFit } from '../../src/campaign/fit-report.js';
import { packDraws, plottedDrawCount, unpackColumn } from '../../src/campaign/packed-draws.js';
import { Random } from '../../src/linalg/random.js';

const backup = readFileSync(new URL('../fixtures/stored/format-2/backup.jsonl', import.meta.url), 'utf8');
const released = (name) => JSON.parse(backup.split('\n').find((line) => line.includes(`"name":"${name}"`))).text;
const report = decodeFitReport(released('fit-report'));
const drawsOf = (count, params) => Array.from({ length: count }, (_, k) => ({ params: params(k), predictions: {} }));

describe('what a released version stored', () => {
  test('its report gains the newer fields, and says that its intervals are untested', () => {
    expect(report).toMatchObject(JSON.parse(released('fit-report')).report);
    expect([report.choices, report.predictions, report.simulator]).toEqual([{}, {}, 'smooth']);
    expect(report.posterior).toMatchObject({ known: false, tested: 0, error: null });
    expect(report.posterior.message).toMatch(/linearised, and were not tested/);
  });

  test('its standard errors become a 95% band', () => {
    const standardError = Buffer.from(JSON.parse(released('fit-band')).doubles, 'base64').readDoubleLE(0);
    const { low, high } = decodeFitBand(released('fit-band'), report);
    expect([low[0], high[0]]).toEqual([-report.quantile * standardError, report.quantile * standardError]);
  });
});

test('a lopsided band and the draws are read back, but only with a report of the same trial', () => {
  const band = { low: Float64Array.of(-1, -0.1), high: Float64Array.of(3, 0.2) };
  const draws = packDraws(
    { a: { min: 0, max: 9 } },
    drawsOf(3, (a) => ({ a })),
  );
  const newer = { ...report, simulator: 'rough', predictions: { peak: { value: 2, low: 1, high: 5 } } };
  const [bandText, drawsText, reportText] = encodeFit(newer, band, draws).map(({ text }) => text);
  expect(decodeFitReport(reportText)).toEqual(newer);
  expect([decodeFitBand(bandText, newer), decodeFitDraws(drawsText, newer)]).toEqual([band, draws]);
  const other = { ...newer, trial: 1 };
  expect([decodeFitBand(bandText, other), decodeFitDraws(drawsText, other)]).toEqual([null, null]);
});

describe('packed draws', () => {
  const random = new Random(1);

  test('discrete values come back exactly, and real ones to a small share of their own spread', () => {
    const parameters = {
      narrow: { min: 0, max: 1e6 },
      wide: { min: 1e-12, max: 1e3, scale: 'log' },
      whole: { min: 1, max: 500, type: 'integer', scale: 'log' },
      stepped: { min: 0.1, max: 9, step: 0.1 },
      kind: { choices: ['a', false, 3] },
      settled: { min: 0, max: 1 },
      toString: { min: 0, max: 9, type: 'integer' },
      fixed: { value: 4 },
    };
    const draws = drawsOf(300, (k) => ({
      narrow: 1000 + 1e-6 * random.normal(),
      wide: 10 ** (k / 20 - 12),
      whole: 1 + k,
      stepped: (3 + (k % 40)) / 10,
      kind: parameters.kind.choices[k % 3],
      settled: 0.25,
      ...(k % 2 === 0 && { toString: k % 10 }),
      fixed: 4,
    }));
    const stored = JSON.parse(JSON.stringify(packDraws(parameters, draws)));
    const columns = new Map(stored.map((column) => [column.name, unpackColumn(column)]));
    expect(columns.has('fixed')).toBe(false);
    draws.forEach(({ params }, k) => {
      expect(Math.abs(columns.get('narrow')[k] - params.narrow)).toBeLessThan(1e-10);
      expect(columns.get('wide')[k] / params.wide).toBeCloseTo(1, 3);
      for (const name of ['whole', 'stepped', 'kind', 'settled']) expect(columns.get(name)[k]).toBe(params[name]);
      expect(columns.get('toString')[k]).toBe(k % 2 === 0 ? k % 10 : undefined);
    });
  });

  test('those of 200 parameters take under 300 kB', () => {
    const names = Array.from({ length: 200 }, (_, k) => `p${k}`);
    const each = (value) => Object.fromEntries(names.map((name) => [name, value()]));
    const draws = drawsOf(plottedDrawCount(200), () => each(() => random.normal()));
    const parameters = each(() => ({ min: -9, max: 9 }));
    expect(JSON.stringify(packDraws(parameters, draws)).length).toBeLessThan(300_000);
  });
});
