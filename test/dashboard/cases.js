// Campaigns for `store`: some with known answers, and some of awkward shapes.
const UNIT = { min: 0, max: 1 };
export const bowl = ({ x, y }) => (x - 0.3) ** 2 + 2 * (y - 0.7) ** 2;
export const BOWL = { name: 'bowl', parameters: { x: UNIT, y: UNIT }, trials: 30, simulate: bowl };

export const ISHIGAMI = {
  name: 'ishigami',
  parameters: Object.fromEntries(['x1', 'x2', 'x3'].map((name) => [name, { min: -Math.PI, max: Math.PI }])),
  trials: 200,
  simulate: ({ x1, x2, x3 }) => Math.sin(x1) * (1 + 0.1 * x3 ** 4) + 7 * Math.sin(x2) ** 2,
};
export const ISHIGAMI_TOTALS = [0.558, 0.442, 0.244];

export const units = (count) => Object.fromEntries(Array.from({ length: count }, (_, k) => [`p${k + 1}`, UNIT]));
export const taperedBowl = (params) => Object.values(params).reduce((sum, x, k) => sum + (x - 0.4) ** 2 / (k + 1), 0);

export const MARKUP = `</script><!--<img src=x onerror="window.ran=1">{a|b}{@x}&amp;'\u2028`;

export const HOSTILE = {
  name: `<b>"a/b"&c=d#e`,
  goal: { '<i>loss</i>': 'minimize', constructor: 'maximize' },
  parameters: { '<u>x</u>': UNIT, toString: { choices: [MARKUP, '__proto__', '', true] }, Status: UNIT },
  worker: '<s>node</s>',
  trials: 24,
  simulate: (params, id) =>
    id === 24 ? MARKUP : { '<i>loss</i>': params['<u>x</u>'], constructor: params.Status, '<q>m</q>': id },
  logs: { 24: `log ${MARKUP}` },
};

export const SHAPES = [
  { name: 'one', parameters: { x: UNIT }, trials: 12, simulate: ({ x }) => Math.sin(9 * x) + x },
  { name: 'many', parameters: units(24), trials: 60, simulate: taperedBowl },
  {
    name: 'mixed',
    goal: 'maximize',
    parameters: {
      rate: { min: 1e-6, max: 1, scale: 'log' },
      ribs: { min: 2, max: 6, type: 'integer' },
      alloy: { choices: ['steel', 'titanium', 'carbon'] },
      mach: { value: 0.8 },
    },
    constraints: ['stress <= 40', 'ribs + 5*rate <= 6.5'],
    imported: 10,
    trials: 40,
    simulate: ({ rate, ribs, alloy }, id) =>
      id % 9 === 0
        ? 'diverged'
        : { value: alloy.length - 0.1 * Math.log10(rate * 1e3) ** 2 - ribs, stress: 100 / ribs },
  },
  {
    name: 'conditional',
    parameters: {
      kind: { choices: ['rod', 'shell'] },
      length: UNIT,
      wall: { min: 1, max: 4, when: { kind: 'shell' } },
      toString: { min: 1, max: 9, when: { kind: 'rod' } },
    },
    trials: 40,
    simulate: (params) =>
      (params.length - 0.3) ** 2 + (params.kind === 'rod' ? params.toString : (params.wall - 2) ** 2),
  },
  {
    name: 'mixture',
    parameters: { x: UNIT, y: UNIT, z: UNIT },
    constraints: ['x + y + z == 1'],
    trials: 40,
    simulate: ({ x, y, z }) => (x - 0.2) ** 2 + (y - 0.3) ** 2 + (z - 0.5) ** 2,
  },
  {
    ...BOWL,
    name: 'fluke',
    simulate: (params, id) => (id === 8 ? -5 : bowl(params)),
    then: [{ type: 'unrepeatable', ids: [8] }],
  },
  { ...BOWL, name: 'all-discarded', trials: 6, then: [{ type: 'discarded', ids: [1, 2, 3, 4, 5, 6] }] },
  { ...BOWL, name: 'decades', simulate: (params) => 10 ** (24 * bowl(params) - 12) },
  { ...BOWL, name: 'extremes', simulate: (params, id) => (id % 10 ? bowl(params) - 0.2 : id % 20 ? 1e308 : -1e308) },
  { ...BOWL, name: 'penalised', simulate: (params) => (params.x > 0.85 ? 1e30 : bowl(params)) },
  { ...BOWL, name: 'constant', simulate: () => 3 },
  { ...BOWL, name: 'failing', simulate: () => 'no licence' },
  { ...BOWL, name: 'crashing', trials: 2500, simulate: (params, id) => (id % 50 ? 'diverged' : bowl(params)) },
  { ...BOWL, name: 'infeasible', constraints: ['value <= -1'] },
  { ...BOWL, name: 'imported', imported: 20, trials: 0 },
  { ...BOWL, name: 'empty', trials: 0 },
  { name: 'fixed', parameters: { x: { value: 1 } }, trials: 1, simulate: () => 2 },
  {
    ...BOWL,
    name: 'triple',
    strategy: 'random',
    goal: { drag: 'minimize', lift: 'maximize', cost: 'minimize' },
    simulate: ({ x, y }) => ({ drag: x, lift: Math.sqrt(x) - y ** 2, cost: 1 - y }),
  },
];
