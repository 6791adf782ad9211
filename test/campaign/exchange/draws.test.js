import { expect, test } from 'vitest';
import { formatDraws } from '../../../src/campaign/exchange/format-draws.js';

const unit = { min: 0, max: 1 };
const search = {
  parameters: {
    draw: unit,
    params_draw: unit,
    '=law': { choices: ['-fast', 'slow'] },
    lag: { ...unit, when: { '=law': 'slow' } },
    mesh: { value: 'fine' },
  },
};
const draws = [
  {
    params: { draw: 0.1, params_draw: 0.2, '=law': '-fast', mesh: 'fine' },
    predictions: { chain: -1, lag: 2, peak: 3 },
  },
  {
    params: { draw: 0.3, params_draw: 0.4, '=law': 'slow', lag: 0.5, mesh: 'fine' },
    predictions: { chain: -4, lag: 5 },
  },
];

test('every column of draws has a name of its own, and no text can run as a formula', () => {
  expect(formatDraws(search, draws, 'csv').split('\n')).toEqual([
    "chain,draw,params_params_draw,params_draw,'=law,lag,metrics_chain,metrics_lag,peak",
    "0,0,0.1,0.2,'-fast,,-1,2,3",
    '0,1,0.3,0.4,slow,0.5,-4,5,',
    '',
  ]);
});

test('JSON has the same columns, with text as it is and null for what is absent', () => {
  expect(JSON.parse(formatDraws(search, draws, 'json'))[0]).toEqual({
    chain: 0,
    draw: 0,
    params_params_draw: 0.1,
    params_draw: 0.2,
    '=law': '-fast',
    lag: null,
    metrics_chain: -1,
    metrics_lag: 2,
    peak: 3,
  });
});
