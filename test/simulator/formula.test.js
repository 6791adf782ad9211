import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FormulaError, parseFormula } from '../../src/campaign/formula.js';
import { objectiveProblems } from '../../src/campaign/objective-checks.js';

const evaluate = (text, values = {}) =>
  parseFormula(text, Object.keys(values)).evaluate((name) => new Map(Object.entries(values)).get(name));

test.each([
  ['1 - 2 - 3', -4],
  ['12 / 2 / 3 + 1', 3],
  ['-2^2', -4],
  ['2^3**2', 512],
  ['2^-1 * 1.5e1', 7.5],
  ['max(1, a, 2) - min(a, .5)', 2.5],
  ['hypot(a, 4) * cos(pi)', -5],
  ['log10(1000) + ln(1) + abs(-e)', 10],
  ['{CL/CD} / a', 2],
  ['ifInactive(wall, a + 1) + ifInactive(a, 0)', 7],
])('%s is %d', (text, value) => {
  expect(evaluate(text, { a: 3, e: 7, 'CL/CD': 6 })).toBe(value);
});

test('a formula agrees with JavaScript on arithmetic', () => {
  const { sum } = fc.letrec((tie) => ({
    sum: fc.oneof(
      { maxDepth: 5 },
      fc.nat(9).map(String),
      fc.tuple(tie('part'), fc.constantFrom(...'+-*/'), tie('part')).map((parts) => parts.join(' ')),
    ),
    part: fc.oneof(
      tie('sum'),
      tie('sum').map((text) => `(${text})`),
      tie('sum').map((text) => `- ${text}`),
    ),
  }));
  fc.assert(
    fc.property(sum, (text) => Object.is(evaluate(text), eval(text))),
    { seed: 1, numRuns: 500 },
  );
});

test('any text is a formula or a FormulaError', () => {
  const pieces = fc.constantFrom(...'( ) , + - * ^ 1 1e a min constructor __proto__ ifInactive {a} { " ; ='.split(' '));
  const property = fc.property(fc.array(pieces), (parts) => {
    try {
      expect(evaluate(parts.join(' '), { a: 1 })).toBeTypeOf('number');
    } catch (error) {
      expect(error).toBeInstanceOf(FormulaError);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

const parameters = { span: { min: 0, max: 1 }, alloy: { choices: ['a', 'b'] }, both: { value: 1 } };
const metrics = { lift: { regex: 'a' }, both: { regex: 'b' }, loop: { formula: 'value + 1' } };

test.each([
  ['lift / drg', '"drg" is neither a metric nor a parameter; say under "metrics" where to read it'],
  ['lfit', 'did you mean "lift"?'],
  ['lift /', 'a name or number is missing'],
  ['(lift', 'a closing bracket is missing'],
  ['2 lift', '"lift" is out of place'],
  ['process.exit(1)', 'there is no function "process.exit"'],
  ['constructor(1)', 'there is no function'],
  ['sqrt(1, 2)', 'sqrt takes one argument, not 2'],
  ['alloy * 2', 'is text, not a number'],
  ['both', 'both a parameter and a metric'],
  ['loop * span', 'value uses loop uses value'],
  [`${'('.repeat(4000)}1`, 'nested too deeply'],
])('the formula %#, refused with the file, says why', (formula, message) => {
  expect(objectiveProblems({ result: { formula }, metrics }, { goal: 'minimize', parameters })).toEqual([
    { path: ['objective', 'result', 'formula'], message: expect.stringContaining(message) },
  ]);
});

test('outputs go with a fit, and a result with any other goal', () => {
  expect(objectiveProblems({ outputs: {} }, { goal: 'minimize', parameters })[0].message).toBe('needs goal: fit');
  expect(objectiveProblems({ result: {} }, { goal: 'fit', parameters })[0].message).toContain('"outputs"');
  expect(objectiveProblems({ outputs: {} }, { goal: 'fit', parameters })).toEqual([]);
});
