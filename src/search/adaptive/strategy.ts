import { mixSeeds, Random } from '../../linalg/random.js';
import type { AdaptiveOptions } from '../options.js';
import type { Point, SearchView, Strategy, Surrogate } from '../strategy.js';
import type { TreeCell } from '../types.js';
import { untakenPoint } from '../untaken.js';
import { type Basin, descend, localModel, openBasin, review } from './basin.js';
import { designPoint, designSize, spreadingPoint } from './design.js';
import { firstWeights, type Weights } from './fit.js';
import { Features } from './metric.js';
import { Model } from './model.js';
import { distance, Partition } from './partition.js';
import { nearestBetter, nextSeed, ridgeBetween } from './rivals.js';
import type { Scene } from './scene.js';
import { LossSurrogate } from './surrogate.js';
import { sweep } from './sweep.js';
import { T } from './tuning.js';

interface Memory {
  global: Weights | null;
  basins: Basin[];
  retired: number[];
  lastSweep: number;
  misses: number;
}

export class AdaptiveStrategy implements Strategy {
  private readonly features: Features;
  private readonly partition: Partition;
  private state: Memory;
  private shown?: Surrogate;
  note = '';

  constructor(
    private readonly view: SearchView,
    readonly options: AdaptiveOptions,
    memory?: unknown,
  ) {
    this.features = new Features(view.domain.axes);
    this.partition = new Partition(view.domain.axes.length);
    this.state = memory
      ? (structuredClone(memory) as Memory)
      : { global: null, basins: [], retired: [], lastSweep: 0, misses: 0 };
  }

  propose(): Point | null {
    const { view } = this;
    const start = view.start.find((point) => !view.sampleAt(point));
    if (start) return start;
    this.partition.grow(view.samples);
    const before = structuredClone(this.state);
    const random = new Random(mixSeeds(view.seed, view.samples.length));
    this.note = 'fill';
    const point =
      this.fromDesign() ??
      this.fromModels(random) ??
      spreadingPoint(view, this.partition, random) ??
      untakenPoint(view, random);
    if (!point) this.state = before;
    return point;
  }

  update(): void {
    this.shown = undefined;
  }

  surrogate(): Surrogate | null {
    if (this.shown) return this.shown;
    const { samples } = this.view;
    this.partition.grow(samples);
    const chosen = this.partition.representatives(250, 1e-3, (index) =>
      samples[index].status === 'completed' ? index : Infinity,
    );
    if (chosen.length < 2) return null;
    const training = chosen.map((index) => samples[index]);
    const model = new Model(this.features, training, this.middle(), firstWeights(this.features), {
      evaluations: 60,
      alignment: 3,
      noisy: false,
    });
    return (this.shown = new LossSurrogate(model, this.view.noise !== 'auto' && this.view.noise !== false));
  }

  tree(): TreeCell[] {
    this.partition.grow(this.view.samples);
    return this.partition.export(this.view.samples);
  }

  memory(): unknown {
    return structuredClone(this.state);
  }

  private middle(): Point {
    return new Float64Array(this.features.axes.length).fill(0.5);
  }

  private fromDesign(): Point | null {
    const { view } = this;
    if (view.samples.length >= designSize(view.domain.axes.length)) return null;
    const point = view.domain.repair(designPoint(view, view.samples.length));
    return point && !view.sampleAt(point) ? point : null;
  }

  private survey(random: Random): Scene | null {
    const { view, features, partition } = this;
    const { samples } = view;
    const byStatus = { completed: [] as number[], pending: [] as number[], failed: [] as number[] };
    const merit = new Float64Array(samples.length).fill(Infinity);
    let best = 0;
    for (const [index, { status, losses, violations }] of samples.entries()) {
      byStatus[status].push(index);
      if (status === 'completed' && violations.every((excess) => excess <= 0)) merit[index] = losses[0];
      if (merit[index] < merit[best]) best = index;
    }
    if (byStatus.completed.length < Math.min(designSize(features.axes.length), 4) || merit[best] === Infinity)
      return null;
    const overview = partition.representatives(
      T('gMax', 120),
      T('res', 0.03),
      (index) => samples[index].losses[0] ?? Infinity,
    );
    const rises = overview.map((index) => samples[index].losses[0] - merit[best]).filter((rise) => rise > 0);
    if (rises.length === 0) return null;
    const scale = rises.sort((a, b) => a - b)[rises.length >> 1];
    return { view, features, partition, random, merit, best, overview, scale, ...byStatus };
  }

  private globalModel(scene: Scene): Model {
    const { state, features, view } = this;
    const model = new Model(
      features,
      scene.overview.map((index) => view.samples[index]),
      this.middle(),
      state.global ?? firstWeights(features),
      {
        evaluations: state.global ? T('gev', 15) : 40,
        alignment: T('galign', 1) + T('galignD', 0.2) * features.axes.length,
        noisy: false,
      },
    );
    state.global = model.weights;
    return model;
  }

  private fromModels(random: Random): Point | null {
    const scene = this.survey(random);
    if (!scene) return null;
    const { state, view } = this;
    const { merit, best } = scene;
    const turn = view.samples.length;
    const d = this.features.axes.length;
    const early = scene.completed.length < designSize(d) + T('early0', 4) + T('early1', 0) * d;
    if (early || !state.global) return this.sweep(scene);
    for (const basin of state.basins) review(basin, scene);
    state.basins.sort((a, b) => merit[a.centre] - merit[b.centre]);
    const lead = state.basins.at(0);
    if (!lead || merit[best] < merit[lead.centre]) {
      state.misses = 0;
      if (lead && distance(view.samples[best].point, view.samples[lead.centre].point) < T('same', 0.1) * Math.sqrt(d))
        Object.assign(lead, { centre: best, idle: 0 });
      else state.basins.unshift(openBasin(best, state.global));
    }
    const resting = state.basins[0].idle >= T('idle', 2);
    const gap = resting ? T('gapRest', 2) : Math.min(T('gapMax', 5), T('gap0', 2) + state.misses * T('gap1', 0.5));
    if (turn - state.lastSweep > gap) return this.sweep(scene);
    if (!resting || turn % 16 === 0) {
      const point = this.step(scene, state.basins[0], Infinity, scene.scale * T('tol', 1e-7));
      if (point) return point;
    }
    for (let k = 1; k < 2 + scene.pending.length / 8; k++) {
      if (k >= state.basins.length) {
        const model = this.globalModel(scene);
        const seed = nextSeed(scene, model, [...state.retired, ...state.basins.map(({ centre }) => centre)]);
        if (seed === undefined) break;
        state.basins.push(openBasin(seed, model.weights));
      }
      const point = this.challenge(scene, state.basins[k]);
      if (point) return point;
    }
    return this.sweep(scene);
  }

  private challenge(scene: Scene, basin: Basin): Point | null {
    const { state } = this;
    const { merit, best, scale } = scene;
    const retire = () => {
      state.basins.splice(state.basins.indexOf(basin), 1);
      state.retired = [...state.retired.slice(-255), basin.centre];
      return null;
    };
    if (basin.idle >= T('ridle', 2)) return retire();
    const model = localModel(scene, basin);
    const better = nearestBetter(scene, scene.completed, basin.centre, model.weights.metric);
    if (better && ridgeBetween(scene, model, basin.centre, better.index) < T('merge', -2)) return retire();
    const behind = merit[basin.centre] - merit[best];
    const tolerance = Math.max(
      scale * T('tol', 1e-7),
      T('rtol', 0.02) * Math.min(behind, Math.max(scale - behind, T('rfloor', 0.05) * scale)),
    );
    return this.step(scene, basin, T('rlimit', 0.5) * (better?.distance ?? Infinity), tolerance, model);
  }

  private step(
    scene: Scene,
    basin: Basin,
    limit: number,
    tolerance: number,
    model = localModel(scene, basin),
  ): Point | null {
    const found = descend(scene, basin, model, limit);
    if (!found) {
      basin.idle++;
      return null;
    }
    const promising = found.gain > tolerance;
    if (!promising && basin.steps.some((step) => !step.promising)) return null;
    this.note = `${basin === this.state.basins[0] ? 'lead' : 'rival'} ${basin.centre} gain ${(found.gain / scene.scale).toExponential(1)} trust ${basin.trust.toFixed(2)} ${model.weights.shape.map((v) => v.toFixed(1)).join(' ')}`;
    basin.steps.push({ sample: this.view.samples.length, bar: scene.merit[basin.centre] - tolerance, promising });
    return found.point;
  }

  private sweep(scene: Scene): Point | null {
    const { state } = this;
    state.lastSweep = this.view.samples.length;
    state.misses++;
    const model = this.globalModel(scene);
    this.note = `sweep ${model.weights.shape.map((v) => v.toFixed(1)).join(' ')}`;
    return sweep(scene, model, state.basins.length > 0 ? T('margin', 0.05) : 0)?.point ?? null;
  }
}
