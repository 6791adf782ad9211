// Whose turn it is: the leading basin's, a rival basin's, or the sweep's.
import type { Point } from '../strategy.js';
import { axisMove, info } from './axis-move.js';
import { descend, localModel, openBasin, probesAround, review } from './basin.js';
import { designSize } from './design.js';
import type { Basin, Memory } from './memory.js';
import { Model } from './model.js';
import { noisyTraining, twinPoint } from './noise.js';
import { distance } from './partition.js';
import { nearestBetter, nextSeed, ridgeBetween } from './rivals.js';
import { pointsOf, type Scene } from './scene.js';
import { globalPlan, sweep } from './sweep.js';
import { T } from './tuning.js';

const MOST_RETIRED = 256;
const PENDING_PER_RIVAL = 8;
const MOST_RIVALS = 8;
/** A lead at rest still gets one turn in this many, until so many in a row have brought nothing. */
const POLISH_EVERY = 12;
const POLISHED = 12;

/** Makes one proposal, and updates the memory that it is given. */
export class Schedule {
  private global?: Model;
  note = '';

  constructor(
    private readonly scene: Scene,
    private readonly memory: Memory,
  ) {}

  /** With `suspectNoise`, a lead that keeps failing has its best sample repeated. */
  exactStep(suspectNoise: boolean): Point | null {
    const { scene, memory } = this;
    const turn = scene.view.samples.length;
    const early = scene.completed.length < designSize(scene.features.axes.length) + T('early0', 4);
    if (early || !memory.weights) return this.sweep();
    const lead = this.reviewBasins(memory.weights);
    const resting = lead.idle >= T('idle', 2);
    const twin = suspectNoise && (resting || lead.trust < T('twinTrust', 0.25)) ? twinPoint(scene) : null;
    if (twin) return twin;
    const gap = resting ? T('gapRest', 2) : Math.min(T('gapMax', 5), T('gap0', 2) + memory.misses * T('gap1', 0.5));
    if (turn - memory.sweptAt > gap) return this.sweep(resting);
    const leads = !resting || turn % (T('polish', 2) * 2 ** lead.idle) === 0;
    const step = leads ? this.step(lead, localModel(scene, lead), Infinity, scene.scale * T('tol', 3e-7)) : null;
    return step ?? this.rivalStep() ?? this.sweep(resting);
  }

  /** Under noise no single loss can be trusted, so one model of everything picks both the centre and the point. */
  noisyStep(): Point | null {
    const { scene, memory } = this;
    const known = noisyTraining(scene, memory.basins.at(0), 1);
    const model = new Model(globalPlan(scene, known, memory.weights));
    const feasible = known.filter((index) => scene.merit[index] < Infinity);
    const means = model.means(pointsOf(scene, feasible));
    const centre = feasible[means.indexOf(Math.min(...means))];
    memory.weights = model.weights;
    memory.basins = [openBasin(centre, model.weights)];
    return sweep(scene, model, known, 0, probesAround(scene, model, scene.view.samples[centre].point, 1));
  }

  /** Brings the basins up to date, and returns the one that holds the best sample. */
  private reviewBasins(weights: Basin['weights']): Basin {
    const { scene, memory } = this;
    const { merit, best } = scene;
    for (const basin of memory.basins) review(basin, scene);
    const lead = memory.basins.sort((a, b) => merit[a.centre] - merit[b.centre]).at(0);
    if (lead && merit[lead.centre] <= merit[best]) return lead;
    memory.misses = 0;
    const [from, to] = pointsOf(scene, [lead?.centre ?? best, best]);
    if (lead && distance(from, to) < T('same', 0.1) * Math.sqrt(from.length))
      return Object.assign(lead, { centre: best, idle: 0 });
    memory.basins = [openBasin(best, weights), ...memory.basins.slice(0, MOST_RIVALS)];
    return memory.basins[0];
  }

  private globalModel(): Model {
    this.global ??= new Model(globalPlan(this.scene, this.scene.overview, this.memory.weights));
    this.memory.weights = this.global.weights;
    return this.global;
  }

  private sweep(resting = false): Point | null {
    const { scene, memory } = this;
    memory.sweptAt = scene.view.samples.length;
    memory.misses++;
    const draw = scene.random.uniform();
    if (memory.basins.length > 0 && draw < T('addSure', 0.75)) {
      const move = axisMove(scene, draw < (resting ? T('addRest', 0.3) : T('addAct', 0.15)));
      this.note = `axis ${info}`;
      if (move) return move;
    }
    const model = this.globalModel();
    this.note = `sweep ${[...model.weights.kernel.slice(0, 5), ...model.weights.warp].map((v) => v.toFixed(1)).join(' ')}`;
    return sweep(scene, model, scene.overview, resting ? T('marginRest', 0.05) : memory.basins.length > 0 ? T('margin', 0.05) : 0);
  }

  /** A step of the best rival that has one to offer. More rivals are opened the more trials are pending. */
  private rivalStep(): Point | null {
    const { scene, memory } = this;
    const wanted = Math.min(MOST_RIVALS, 1 + Math.floor(scene.pending.length / PENDING_PER_RIVAL));
    for (const basin of memory.basins.slice(1)) {
      const point = this.challenge(basin);
      if (point) return point;
    }
    for (let tries = 0; tries < T('seedTries', 2) && memory.basins.length <= wanted; tries++) {
      const model = this.globalModel();
      const seed = nextSeed(scene, model, [...memory.retired, ...memory.basins.map(({ centre }) => centre)]);
      if (seed === undefined) break;
      const basin = openBasin(seed, model.weights);
      memory.basins.push(basin);
      const point = this.challenge(basin);
      if (point) return point;
    }
    return null;
  }

  /** A rival is retired once it stops closing on the lead, or proves to be the slope of a better basin. */
  private challenge(basin: Basin): Point | null {
    const { scene } = this;
    const { merit, best, scale } = scene;
    if (basin.idle >= T('ridle', 2)) return this.retire(basin);
    const model = localModel(scene, basin);
    const better = nearestBetter(scene, scene.completed, basin.centre, model.weights.metric);
    if (better && ridgeBetween(scene, model, basin.centre, better.index) < T('merge', -2)) return this.retire(basin);
    const behind = Math.min(merit[basin.centre] - merit[best], scale);
    // On a plateau any fall is worth following, however far behind it leaves the rival.
    const depth = Math.max(scale - behind, T('rfloor', 0.05) * scale);
    const tolerance = Math.max(scale * T('tol', 3e-7), T('rtol', 0.06) * Math.min(behind, depth));
    return this.step(basin, model, T('rlimit', 0.5) * (better?.distance ?? Infinity), tolerance);
  }

  private retire(basin: Basin): null {
    const { memory } = this;
    memory.basins = memory.basins.filter((other) => other !== basin);
    memory.retired = [...memory.retired, basin.centre].slice(-MOST_RETIRED);
    return null;
  }

  /** Null if the basin has nothing to offer, or nothing until its pending steps have ended. */
  private step(basin: Basin, model: Model, limit: number, tolerance: number): Point | null {
    const { scene } = this;
    const found = descend(scene, basin, model, limit);
    if (!found) {
      basin.idle++;
      return null;
    }
    const promising = found.gain > tolerance;
    if (!promising && basin.steps.some((step) => !step.promising)) return null;
    this.note = `${basin === this.memory.basins[0] ? 'lead' : 'rival'} ${basin.centre} gain ${(found.gain / scene.scale).toExponential(1)} trust ${basin.trust.toFixed(2)} ${[...model.weights.kernel.slice(0, 5), ...model.weights.warp].map((v) => v.toFixed(1)).join(' ')}`;
    basin.steps.push({ sample: scene.view.samples.length, tolerance, promising });
    return found.point;
  }
}
