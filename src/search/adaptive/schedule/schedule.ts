// Whose turn it is: the leading basin's, a rival basin's, or the sweep's.
import type { Point } from '../../strategy.js';
import { axisMove } from '../global/axis-move.js';
import { designSize } from '../global/design.js';
import { globalModelSpec, sweep } from '../global/sweep.js';
import { openBasin, review } from '../local/basin.js';
import { gpLocalModel, probesAround } from '../local/gp-model.js';
import type { LocalModel } from '../local/local-model.js';
import { rivalLimits, nextSeed } from '../local/rivals.js';
import { WarpedGp } from '../models/warped-gp.js';
import { pointsOf, type ProposalContext } from '../samples/context.js';
import { distance } from '../samples/partition.js';
import type { Basin, Memory } from './memory.js';
import { noisyTraining, twinPoint } from './noise-test.js';

/** Sweeps after the starting design, before the first basin opens. */
const OPENING_SWEEPS = 4;
/** Local steps between sweeps. The gap widens with each sweep that finds no new best. */
const GAP = { least: 2, most: 5, perMiss: 0.5 };
/** A sweep must hope to beat the best by this many targets; less is left to the local model. */
const SWEEP_MARGIN = 0.05;
/** The share of sweeps that may be a move along one axis, and that are so even if the axes interact. */
const AXIS_SHARE = { additive: 0.75, resting: 0.3, active: 0.15 };
/** Gains below these shares of the scale count as nothing, and as fine work. */
const NEGLIGIBLE = 3e-7;
const FINE = 1e-4;
/** This many idle steps in a row rest a lead and retire a rival. */
const IDLE = 2;
/** A lead whose trust has sunk to this may be failing because of noise. */
const SUSPECT_TRUST = 0.25;
/** A new best sample this close to the lead, per root of the dimension, is in the same basin. */
const SAME_BASIN = 0.1;
const PENDING_PER_RIVAL = 8;
const MOST_RIVALS = 8;
const MOST_RETIRED = 256;
const SEED_TRIES = 2;

/** Makes one proposal, and updates the memory that it is given. */
export class Schedule {
  private readonly turn: number;
  private global?: WarpedGp;

  constructor(
    private readonly context: ProposalContext,
    private readonly memory: Memory,
  ) {
    this.turn = context.view.samples.length;
  }

  /** With `mayBeNoisy`, a lead that has stopped gaining has its best sample repeated. */
  exactStep(mayBeNoisy: boolean): Point | null {
    const { context, memory, turn } = this;
    const d = context.features.axes.length;
    if (!memory.weights || context.completed.length < designSize(d) + OPENING_SWEEPS) return this.sweep(0);
    const lead = this.reviewBasins(memory.weights);
    const resting = lead.idle >= IDLE;
    const twin = mayBeNoisy && (resting || lead.trust < SUSPECT_TRUST) ? twinPoint(context) : null;
    if (twin) return twin;
    const gap = resting ? GAP.least : Math.min(GAP.most, GAP.least + memory.misses * GAP.perMiss);
    if (turn - memory.sweptAt > gap) return this.explore(resting);

    const leadStep = () => this.step(lead, gpLocalModel(context, lead), Infinity, NEGLIGIBLE * context.scale);
    // A lead at rest gets ever fewer turns. One that creeps on for long, as at a kink, must share them.
    const period = resting ? 2 ** (lead.idle + 1) : lead.fine > 6 + 3 * d ? 2 : 1;
    const point = turn % period === 0 ? (leadStep() ?? this.rivalStep()) : this.rivalStep();
    return point ?? this.explore(resting);
  }

  /** Under noise no single loss can be trusted, so one model of everything picks both the centre and the point. */
  noisyStep(): Point | null {
    const { context, memory } = this;
    const known = noisyTraining(context, memory.basins.at(0), 1);
    const model = new WarpedGp(globalModelSpec(context, known, memory.weights));
    const feasible = known.filter((index) => context.merit[index] < Infinity);
    const means = model.means(pointsOf(context, feasible));
    const centre = feasible[means.indexOf(Math.min(...means))] ?? context.best;
    memory.weights = model.weights;
    memory.basins = [openBasin(centre, model.weights)];
    return sweep(context, model, known, 0, probesAround(context, model, context.view.samples[centre].point, 1));
  }

  /** Brings the basins up to date, and returns the one that holds the best sample. */
  private reviewBasins(weights: Basin['weights']): Basin {
    const { context, memory } = this;
    const { merit, best } = context;
    for (const basin of memory.basins) review(basin, context);
    const lead = memory.basins.sort((a, b) => merit[a.centre] - merit[b.centre]).at(0);
    if (lead && merit[lead.centre] <= merit[best]) return lead;
    memory.misses = 0;
    const [from, to] = pointsOf(context, [lead?.centre ?? best, best]);
    if (lead && distance(from, to) < SAME_BASIN * Math.sqrt(from.length))
      return Object.assign(lead, { centre: best, idle: 0 });
    memory.basins = [openBasin(best, weights), ...memory.basins.slice(0, MOST_RIVALS)];
    return memory.basins[0];
  }

  private globalModel(): WarpedGp {
    this.global ??= new WarpedGp(globalModelSpec(this.context, this.context.overview, this.memory.weights));
    this.memory.weights = this.global.weights;
    return this.global;
  }

  private explore(resting: boolean): Point | null {
    const { context, memory } = this;
    memory.sweptAt = this.turn;
    memory.misses++;
    const draw = context.random.uniform();
    const regardless = draw < (resting ? AXIS_SHARE.resting : AXIS_SHARE.active);
    return (draw < AXIS_SHARE.additive ? axisMove(context, regardless) : null) ?? this.sweep(SWEEP_MARGIN);
  }

  private sweep(margin: number): Point | null {
    this.memory.sweptAt = this.turn;
    return sweep(this.context, this.globalModel(), this.context.overview, margin);
  }

  /** A step of the best rival that has one to offer. More rivals are opened the more trials are pending. */
  private rivalStep(): Point | null {
    const { context, memory } = this;
    for (const basin of memory.basins.slice(1)) {
      const point = this.challenge(basin);
      if (point) return point;
    }
    const wanted = Math.min(MOST_RIVALS, 1 + Math.floor(context.pending.length / PENDING_PER_RIVAL));
    for (let tries = 0; tries < SEED_TRIES && memory.basins.length <= wanted; tries++) {
      const model = this.globalModel();
      const seed = nextSeed(context, model, [...memory.retired, ...memory.basins.map(({ centre }) => centre)]);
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
    const { context, memory } = this;
    const model = basin.idle < IDLE ? gpLocalModel(context, basin) : null;
    const terms = model && rivalLimits(context, model, basin.centre);
    if (model && terms)
      return this.step(basin, model, terms.limit, Math.max(terms.tolerance, NEGLIGIBLE * context.scale));
    memory.basins = memory.basins.filter((other) => other !== basin);
    memory.retired = [...memory.retired, basin.centre].slice(-MOST_RETIRED);
    return null;
  }

  /** Null if the basin has nothing to offer, or nothing until its pending steps have ended. */
  private step(basin: Basin, model: LocalModel, limit: number, tolerance: number): Point | null {
    const found = model.step(limit);
    if (!found) {
      basin.idle++;
      return null;
    }
    const promising = found.gain > tolerance;
    if (!promising && basin.steps.some((step) => !step.promising)) return null;
    // Steps made at once are one round, and count as one between them.
    if (found.gain < FINE * this.context.scale) basin.fine += 1 / (1 + basin.steps.length);
    basin.steps.push({ sample: this.turn, tolerance, promising });
    return found.point;
  }
}
