// The local step: a model of one basin's neighbourhood, trusted within a radius of its best sample.
import type { Point } from '../strategy.js';
import { Acquisition, incumbentOf } from './acquisition.js';
import type { Weights } from './likelihood.js';
import { clampInto, maximise, mutate, type Probe } from './maximise.js';
import type { Basin } from './memory.js';
import { Model, warmEffort } from './model.js';
import { nearest, pointsOf, samplesOf, type Scene } from './scene.js';
import { T } from './tuning.js';

const MOST_BELIEVED = 48;
const PROBES = 100;

export const openBasin = (centre: number, weights: Weights): Basin => ({
  centre,
  weights,
  trust: T('trust0', 0.7),
  idle: 0,
  steps: [],
});

/** Takes in the steps that have ended. */
export function review(basin: Basin, { view, merit }: Scene): void {
  // Of many steps taken at once, most must fail.
  const shrink = T('shrink', 0.8) ** (1 / basin.steps.length ** T('sharePow', 0.5));
  basin.steps = basin.steps.filter(({ sample, tolerance, promising }) => {
    if (view.samples[sample].status === 'pending') return true;
    const gain = merit[basin.centre] - merit[sample];
    const trust = basin.trust * (gain > 0 ? T('grow', 1.4) : shrink);
    basin.trust = Math.min(T('trustMax', 2.5), Math.max(T('trustMin', 0.2), trust));
    if (gain > 0) basin.centre = sample;
    basin.idle = promising || gain > tolerance ? 0 : basin.idle + 1;
    return false;
  });
}

/** Fits the basin's model, on enough neighbours to pin down a quadratic and see what it misses. */
export function localModel(scene: Scene, basin: Basin): Model {
  const { view, features } = scene;
  const d = features.axes.length;
  const origin = view.samples[basin.centre].point;
  const count = Math.round(Math.min(T('nMax', 120), T('n0', 10) + T('n1', 5) * d + T('n2', 1) * d * d));
  const { merit } = scene;
  const coarse = new Set(scene.overview);
  const pool = T('thin', 1) ? scene.completed.filter((index) => merit[index] >= merit[basin.centre] || coarse.has(index)) : scene.completed;
  const near = nearest(scene, pool, origin, basin.weights.metric, basin.centre === scene.best ? count : Math.round(count * T('rcount', 1)));
  const model = new Model({
    features,
    samples: samplesOf(
      scene,
      near.map(({ index }) => index),
    ),
    origin,
    // The user's prior speaks of the whole cube, not of a neighbourhood standardised afresh.
    assumptions: { ...scene.assumptions, prior: undefined, alignment: T('lalign', 1) + T('lalignD', 0.2) * d },
    start: basin.weights,
    effort: warmEffort(near.length),
  });
  basin.weights = model.weights;
  return model;
}

/** Probes at many distances from a point, up to `radius` lengths. */
export function probesAround(scene: Scene, model: Model, centre: Point, radius: number): Probe[] {
  const { features, random, view } = scene;
  const { axes } = features;
  const corner = (sign: number) =>
    axes.map(({ kind }, axis) =>
      Math.min(1, Math.max(0, centre[axis] + sign * (kind === 'choice' ? 1 : T('stride', 0.3)))),
    );
  const box = { low: corner(-1), high: corner(1) };
  const discrete = axes.some(({ kind }) => kind !== 'real');
  return Array.from({ length: PROBES }, (_, k) => {
    const length = (radius * 0.003 ** (random.uniform() ** 2)) / Math.sqrt(features.count);
    const step = features.step(
      model.weights.metric,
      new Float64Array(features.count).map(() => length * random.normal()),
    );
    const probe = {
      point: clampInto(
        box,
        step.map((v, axis) => centre[axis] + v),
      ),
      box,
    };
    return discrete && k % 2 ? mutate(view.domain, probe, 0.01, random) : probe;
  });
}

/** The basin's most promising point within `limit` lengths, and the fall in loss to be expected of it. */
export function descend(
  scene: Scene,
  basin: Basin,
  model: Model,
  limit: number,
): { point: Point; gain: number } | null {
  const { view, logChance } = scene;
  const { origin, weights } = model;
  const near = nearest(
    scene,
    scene.completed,
    origin,
    weights.metric,
    Math.round(T('k0', 2) + T('k1', 1) * origin.length),
  );
  const radius = Math.max(1e-9, Math.min(limit, T('rMax', 2.5), basin.trust * near[near.length - 1].distance));
  const incumbent = incumbentOf(
    scene,
    model,
    [basin.centre],
    basin.steps.map(({ sample }) => sample),
  );
  const unknown = nearest(scene, [...scene.pending, ...scene.failed], origin, weights.metric, MOST_BELIEVED);
  model.believe(
    pointsOf(
      scene,
      unknown.map(({ index }) => index),
    ),
  );
  const acquisition = new Acquisition(model, {
    incumbent,
    curiosity: T('lcur', 0.8),
    radius,
    edge: T('ledge', 0),
    logChance,
  });
  const found = maximise(view, acquisition, probesAround(scene, model, origin, radius), T('lclimb', 2), scene.random);
  return found && { point: found.point, gain: Math.exp(found.score) * model.warp.invert(incumbent).slope };
}
