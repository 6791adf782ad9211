// The local step: a model of one basin's neighbourhood, trusted within a radius of its best sample.
import type { Point } from '../strategy.js';
import { Acquisition, incumbentOf } from './acquisition.js';
import type { Weights } from './likelihood.js';
import { clampInto, maximise, mutate, type Probe } from './maximise.js';
import type { Basin } from './memory.js';
import { Model, warmEffort } from './model.js';
import { nearest, samplesOf, type Scene } from './scene.js';

const TRUST = { first: 0.7, least: 0.2, most: 2.5, growth: 1.4, shrinkage: 0.8 };
/** The trust radius stays within these, in lengths. */
const RADIUS = { least: 1e-9, most: 2.5 };
/** No step moves a coordinate further than this, however little the axis seems to matter. */
const STRIDE = 0.3;
const CURIOSITY = 0.8;
const MOST_NEIGHBOURS = 120;
const MOST_BELIEVED = 48;
const PROBES = 100;
const CLIMBS = 2;

export function openBasin(centre: number, weights: Weights): Basin {
  return { centre, weights, trust: TRUST.first, idle: 0, fine: 0, steps: [] };
}

/** Takes in the steps that have ended. */
export function review(basin: Basin, { view, merit }: Scene): void {
  // Of many steps taken at once, most must fail.
  const shrinkage = TRUST.shrinkage ** (1 / Math.sqrt(basin.steps.length));
  basin.steps = basin.steps.filter(({ sample, tolerance, promising }) => {
    if (view.samples[sample].status === 'pending') return true;
    const gain = merit[basin.centre] - merit[sample];
    basin.trust = Math.min(TRUST.most, Math.max(TRUST.least, basin.trust * (gain > 0 ? TRUST.growth : shrinkage)));
    if (gain > 0) basin.centre = sample;
    basin.idle = promising || gain > tolerance ? 0 : basin.idle + 1;
    return false;
  });
}

/** Fits the basin's model, on about twice as many neighbours as a quadratic has coefficients. */
export function localModel(scene: Scene, basin: Basin): Model {
  const { view, features, merit } = scene;
  const d = features.axes.length;
  const origin = view.samples[basin.centre].point;
  // The crowd at the bottom of a better basin would take over the fit.
  const overview = new Set(scene.overview);
  const pool = scene.completed.filter((index) => merit[index] >= merit[basin.centre] || overview.has(index));
  const count = Math.min(MOST_NEIGHBOURS, 10 + 5 * d + d * d);
  const near = nearest(scene, pool, origin, basin.weights.metric, count).map(({ index }) => index);
  const model = new Model({
    features,
    samples: samplesOf(scene, near),
    origin,
    // The user's prior speaks of the whole cube, not of a neighbourhood standardised afresh.
    assumptions: { ...scene.assumptions, prior: undefined, interpolates: true },
    start: basin.weights,
    effort: warmEffort(near.length),
  });
  basin.weights = model.weights;
  return model;
}

/** Probes at many distances from a point, up to `radius` lengths. Every other one also changes a discrete value. */
export function probesAround(scene: Scene, model: Model, centre: Point, radius: number): Probe[] {
  const { features, random, view } = scene;
  const { axes, count } = features;
  const corner = (sign: number) =>
    axes.map(({ kind }, axis) => Math.min(1, Math.max(0, centre[axis] + sign * (kind === 'choice' ? 1 : STRIDE))));
  const box = { low: corner(-1), high: corner(1) };
  return Array.from({ length: PROBES }, (_, k) => {
    const length = (radius * 0.003 ** (random.uniform() ** 2)) / Math.sqrt(count);
    const direction = new Float64Array(count).map(() => length * random.normal());
    const moved = features.step(model.weights.metric, direction).map((step, axis) => centre[axis] + step);
    const probe = { point: clampInto(box, moved), box };
    return features.discrete && k % 2 ? mutate(view.domain, probe, 0.01, random) : probe;
  });
}

/** The basin's most promising point within `limit` lengths, and the fall in loss to be expected of it. */
export function descend(scene: Scene, basin: Basin, model: Model, limit: number) {
  const { view, logChance, random } = scene;
  const { origin, weights } = model;
  const near = nearest(scene, scene.completed, origin, weights.metric, origin.length + 2);
  const trusted = basin.trust * near[near.length - 1].distance;
  const radius = Math.max(RADIUS.least, Math.min(limit, RADIUS.most, trusted));
  const awaited = basin.steps.map(({ sample }) => sample);
  const incumbent = incumbentOf(scene, model, [basin.centre], awaited);
  const unknown = nearest(scene, [...scene.pending, ...scene.failed], origin, weights.metric, MOST_BELIEVED);
  model.believe(unknown.map(({ index }) => view.samples[index].point));
  const acquisition = new Acquisition(model, { incumbent, curiosity: CURIOSITY, radius, noise: 0, logChance });
  const found = maximise(view, acquisition, probesAround(scene, model, origin, radius), CLIMBS, random);
  return found && { point: found.point, gain: Math.exp(found.score) * model.warp.invert(incumbent).slope };
}
