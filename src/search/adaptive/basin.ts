// The local step: a model of one basin's neighbourhood, trusted within a radius of its best sample.
import type { Point } from '../strategy.js';
import { Acquisition } from './acquisition.js';
import type { Weights } from './fit.js';
import { clampInto, maximise, mutate, type Probe } from './maximise.js';
import { Model } from './model.js';
import { nearest, pointsOf, type Scene } from './scene.js';
import { T } from './tuning.js';

export interface Basin {
  /** Its best sample. */
  centre: number;
  weights: Weights;
  /** The trust radius, in distances to the centre's near neighbours. */
  trust: number;
  /** How many steps in a row promised and brought next to nothing. */
  idle: number;
  /** Its pending samples, each with the loss that it would have to get below to count as progress. */
  steps: { sample: number; bar: number; promising: boolean }[];
}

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
  basin.steps = basin.steps.filter(({ sample, bar, promising }) => {
    if (view.samples[sample].status === 'pending') return true;
    const improved = merit[sample] < merit[basin.centre];
    const share = 1 / Math.sqrt(basin.steps.length);
    basin.trust = Math.min(
      T('trustMax', 1.5),
      Math.max(T('trustMin', 0.2), basin.trust * (improved ? T('grow', 1.4) : T('shrink', 0.8) ** share)),
    );
    if (improved) basin.centre = sample;
    basin.idle = promising || merit[sample] < bar ? 0 : basin.idle + 1;
    return false;
  });
}

export function localModel(scene: Scene, basin: Basin): Model {
  const { view, features } = scene;
  const d = features.axes.length;
  const origin = view.samples[basin.centre].point;
  const count = Math.round(Math.min(T('nMax', 110), T('n0', 10) + T('n1', 5) * d + T('n2', 0.5) * d * d));
  const near = nearest(scene, scene.completed, origin, basin.weights.metric, count);
  const model = new Model(
    features,
    near.map(({ index }) => view.samples[index]),
    origin,
    basin.weights,
    {
      evaluations: T('lev', 15),
      alignment: T('lalign', 0.3) + T('lalignD', 0.05) * d,
      noisy: false,
    },
  );
  basin.weights = model.weights;
  return model;
}

function probesAround(scene: Scene, model: Model, radius: number): Probe[] {
  const { features, random, view } = scene;
  const { origin, weights } = model;
  const stride = T('stride', 0.3);
  const side = (sign: number) =>
    [...origin].map((v, axis) =>
      features.axes[axis].kind === 'choice' ? (1 + sign) / 2 : Math.min(1, Math.max(0, v + sign * stride)),
    );
  const box = { low: side(-1), high: side(1) };
  const discrete = features.axes.some(({ kind }) => kind !== 'real');
  return Array.from({ length: PROBES }, (_, k) => {
    const length = (radius * 0.003 ** (random.uniform() ** 2)) / Math.sqrt(features.count);
    const step = features.step(
      weights.metric,
      new Float64Array(features.count).map(() => length * random.normal()),
    );
    const probe = {
      point: clampInto(
        box,
        step.map((v, axis) => origin[axis] + v),
      ),
      box,
    };
    return discrete && k % 2 ? mutate(view.domain, probe, 0, random) : probe;
  });
}

/** The most promising point of the basin, and the fall in loss to be expected of it. */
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
  const radius = Math.min(limit, T('rMax', 2), basin.trust * Math.max(1e-9, near[near.length - 1].distance));
  const own = logChance
    ? []
    : pointsOf(
        scene,
        basin.steps.map(({ sample }) => sample),
      );
  const incumbent = Math.min(...model.means([origin, ...own]));
  const unknown = nearest(scene, [...scene.pending, ...scene.failed], origin, weights.metric, MOST_BELIEVED);
  model.believe(
    pointsOf(
      scene,
      unknown.map(({ index }) => index),
    ),
  );
  const acquisition = new Acquisition(model, { incumbent, curiosity: T('lcur', 1), radius, logChance });
  const found = maximise(view, acquisition, probesAround(scene, model, radius), T('lclimb', 2), scene.random);
  return found && { point: found.point, gain: Math.exp(found.score) * model.warp.lossPerTarget };
}
