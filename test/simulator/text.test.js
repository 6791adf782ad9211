import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { formatValue } from '../../src/simulator/input/number-format.js';
import { TextTemplate } from '../../src/simulator/input/placeholders.js';
import { parseNumber } from '../../src/simulator/output/numbers.js';
import { StreamScanner } from '../../src/simulator/output/stream-scanner.js';
import { durationSchema, formatDuration } from '../../src/system/duration.js';
import { startTimer } from '../../src/system/timers.js';
import { SAVED_AS } from './support.js';

const holds = (property, numRuns = 300) => void fc.assert(property, { seed: 1, numRuns });
const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);

test('a format without a precision loses no digit', () => {
  const formats = fc.constantFrom(undefined, 'e', 'E', 'f', 'g', 'D', '+030e', '-30f');
  holds(
    fc.property(finite, formats, (value, format) => parseNumber(formatValue('x', value, format), 'x') === value),
    2000,
  );
});

test("formats agree with printf's", () => {
  const values = [0, 1, -7.5e-5, 0.1 + 0.2, 99999.97, 123456789, -1.2e32, 1e-100, 0.00012349, 1200];
  for (const format of ['.3f', '+.0f', '12.4e', '-14.2E', '012.3f', '.1g', '.6g', '10.3G']) {
    const printed = execFileSync('awk', [
      `BEGIN { for (i = 1; i < ARGC; i++) printf "%${format}|", ARGV[i] }`,
      ...values.map(String),
    ]);
    expect(values.map((value) => `${formatValue('x', value, format)}|`).join('')).toBe(String(printed));
  }
});

test('any text is filled in as it is, under any name', () => {
  const names = fc.constantFrom('x', 'constructor', 'wing span', 'a.b*', 'θ', 'a:b');
  holds(
    fc.property(names, fc.string(), (name, value) => {
      const text = new TextTemplate(`<{${name}}>{{${name}}}`, { names: ['x', name], where: () => '' });
      expect(text.fill(new Map([[name, value]]))).toBe(`<${value}>{${name}}`);
    }),
  );
});

test('a match is found whole wherever a long stream is cut', () => {
  const regex = '^loss µ (\\S+)';
  const filler = `${'é'.repeat(30)}\n`;
  holds(
    fc.property(fc.constantFrom(...Object.values(SAVED_AS)), fc.integer({ min: 1, max: 24 }), (save, back) => {
      const head = save(`loss µ 1\n${filler.repeat(70_000)}loss µ 123.456\n`);
      const whole = save(`loss µ 1\n${filler.repeat(70_000)}loss µ 123.456\n${filler.repeat(30_000)}7\n`);
      const output = new StreamScanner([{ regex }]);
      output.push(whole.subarray(0, head.length - back));
      output.push(whole.subarray(head.length - back));
      output.end();
      expect([output.truncated, output.lastMatch(regex), output.text.slice(-4)]).toEqual([true, '123.456', 'é\n7\n']);
    }),
    12,
  );
});

test('durations are read and shown', () => {
  const shown = { '500ms': 500, '1.5s': 1500, '30s': 30_000, '10m': 600_000, '1h30m': 5_400_000, '3d': 259_200_000 };
  for (const [text, milliseconds] of Object.entries(shown)) {
    expect([durationSchema.parse(text), formatDuration(milliseconds)]).toEqual([milliseconds, text]);
  }
  expect([durationSchema.parse(0.25), durationSchema.parse('90'), durationSchema.parse('1h 30m')]).toEqual([
    250, 90_000, 5_400_000,
  ]);
  expect([59_990, 3_599_900, 86_399_000].map(formatDuration)).toEqual(['1m', '1h', '1d']);
  for (const text of ['', '-1s', '1x', '1h30', 'm', '1e400'])
    expect(() => durationSchema.parse(text)).toThrow('such as 500ms');
  holds(fc.property(fc.nat(), (time) => Math.abs(durationSchema.parse(formatDuration(time)) - time) <= 0.05 * time));
});

test('a timer can wait for more than 24.8 days', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const callback = vi.fn();
  startTimer(durationSchema.parse('60d'), callback);
  vi.advanceTimersByTime(durationSchema.parse('60d') - 1);
  expect(callback).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1);
  expect(callback).toHaveBeenCalledOnce();
});
