import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkSameDefinition } from '../../src/campaign/definition.js';
import { DamageError, NewerFormatError } from '../../src/campaign/errors.js';
import { decodeEntry, encodeEntry } from '../../src/campaign/records.js';
import { encodeSnapshot, applyToSearch, searchFromJournal } from '../../src/campaign/replay.js';
import { CampaignState } from '../../src/campaign/state.js';
import { parseSearchOptions } from '../../src/search/validation/parse.js';
import { Search } from '../../src/search/search.js';
import { UNIT_SQUARE } from '../support/project.js';

const options = (more) => parseSearchOptions({ parameters: UNIT_SQUARE, goal: 'minimize', budget: 40, ...more });
const execution = { attempts: 1, worker: 'w/1', startedAt: 0, endedAt: 1 };

/** Runs 20 trials, and returns their journal, a snapshot from half way, and the proposal that comes next. */
function history(strategy) {
  const search = new Search(options({ strategy }));
  const lines = [];
  const write = (record) => lines.push(encodeEntry({ position: lines.length, at: 0, record }));
  let snapshot;
  write({ type: 'created', name: 'test', search: search.options });
  for (let count = 1; count <= 20; count++) {
    const { id, params } = search.ask();
    write({ type: 'proposed', id, params });
    if (count === 10) snapshot = encodeSnapshot(search, lines.length);
    const value = Math.sin(7 * params.x) + (params.y - 0.7) ** 2;
    const ended = { type: 'ended', id, execution, result: { status: 'completed', numbers: { value } } };
    write(ended);
    applyToSearch(search, ended);
  }
  return { lines, snapshot, next: search.ask() };
}

test('turning the posterior on leaves a search, and one replayed from its journal, with the memory that it had', () => {
  let search = new Search(options({ goal: 'fit' }));
  const records = [{ type: 'created', name: 'test', search: search.options }];
  const vectors = new Map();
  for (let count = 1; count <= 12; count++) {
    const { id, params } = search.ask();
    const vector = Float64Array.of(params.x - 0.3, params.y - 0.7, params.x * params.y, 0.1);
    vectors.set(String(id), vector);
    const numbers = { value: Math.hypot(...vector) ** 2 };
    const result = { status: 'completed', numbers, residuals: { count: 4, digest: String(id) } };
    records.push({ type: 'proposed', id, params }, { type: 'ended', id, execution, result });
    applyToSearch(search, records.at(-1), vectors);
  }
  const memory = search.memory();
  const rest = { stop: {}, budget: 90, earlier: {}, settings: [], results: [], changes: [] };
  records.push({ type: 'updated', search: options({ goal: 'fit', posterior: true }), sameSearch: true, ...rest });
  search = applyToSearch(search, records.at(-1));
  const lines = records.map((record, position) => encodeEntry({ position, at: 0, record }));
  for (const each of [search, searchFromJournal(lines, null, vectors).search])
    expect([each.options.posterior, each.budget, each.memory()]).toEqual([true, 90, memory]);
  expect(CampaignState.fromLines(lines).search.posterior).toBe(true);
});

describe('a record', () => {
  const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).filter((number) => !Object.is(number, -0));
  const entries = fc
    .record({ x: finite, choice: fc.string({ unit: 'binary' }) }, { noNullPrototype: true })
    .map((params) => ({ position: 3, at: 1, record: { type: 'proposed', id: 1, params } }));

  test('comes back exactly, from one line', () => {
    const property = fc.property(entries, (entry) => {
      expect(encodeEntry(entry)).not.toContain('\n');
      expect(decodeEntry(encodeEntry(entry), 3)).toEqual(entry);
    });
    fc.assert(property, { seed: 1 });
  });

  test('is refused if any character has changed or it is cut short', () => {
    const property = fc.property(entries, fc.nat(), (entry, draw) => {
      const line = encodeEntry(entry);
      const at = draw % line.length;
      const changed = line.slice(0, at) + (line[at] === '0' ? '1' : '0') + line.slice(at + 1);
      for (const bad of [changed, line.slice(0, at)]) expect(() => decodeEntry(bad, 3)).toThrow(DamageError);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test('of a newer format is refused as such', () => {
    expect(() => decodeEntry('{"format":4,"whatever":true}', 0)).toThrow(NewerFormatError);
  });
});

test('a missing or repeated record is reported with its place', () => {
  const { lines } = history('random');
  expect(() => CampaignState.fromLines(lines.toSpliced(5, 1))).toThrow(/Record 6 .* missing or repeated/);
  expect(() => CampaignState.fromLines(lines.toSpliced(5, 0, lines[4]))).toThrow(/Record 6 .* missing or repeated/);
  expect(() => CampaignState.fromLines(lines.slice(1))).toThrow(/first record/);
});

describe.each(['classic', 'adaptive'])('restoring %s', (strategy) => {
  const { lines, snapshot, next } = history(strategy);

  test.each([
    ['a snapshot', snapshot, undefined],
    ['no snapshot', null, undefined],
    ['a damaged snapshot', snapshot.slice(0, -30), expect.stringMatching(/damaged/)],
  ])('from the journal and %s goes on exactly', (_, stored, problem) => {
    const restored = searchFromJournal(lines, stored);
    expect(restored.problem).toEqual(problem);
    expect(restored.search.ask()).toEqual(next);
  });

  test('keeps trials that this release would not have proposed', () => {
    const foreign = history('random').lines.with(0, lines[0]);
    const { search } = searchFromJournal(foreign, null);
    expect(search.trials).toMatchObject(
      CampaignState.fromLines(foreign).trials.map(({ params, value }) => ({ params, value })),
    );
    expect(search.ask().id).toBe(21);
  });
});

test('a definition may reorder its keys and change its budget, and nothing else', () => {
  const compare = (more) => () => checkSameDefinition('test', options(), options(more));
  expect(
    compare({ budget: 7, goal: 'minimise', parameters: { y: { max: 1, min: 0 }, x: UNIT_SQUARE.x } }),
  ).not.toThrow();
  expect(
    compare({ parameters: { ...UNIT_SQUARE, x: { ...UNIT_SQUARE.x, scale: 'linear', type: 'real' } } }),
  ).not.toThrow();
  expect(compare({ goal: 'maximize' })).toThrow('goal: stored "minimize", file "maximize"');
  expect(compare({ parameters: { ...UNIT_SQUARE, x: { min: 0, max: 2 } } })).toThrow(
    'parameters.x.max: stored 1, file 2',
  );
  expect(compare({ parameters: { x: UNIT_SQUARE.x, z: UNIT_SQUARE.y } })).toThrow(
    /parameters\.y: stored .* file absent/,
  );
});
