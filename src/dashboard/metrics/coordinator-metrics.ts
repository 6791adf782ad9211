import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import type { CampaignEvents } from '../../campaign/events.js';
import type { CampaignState } from '../../campaign/state.js';
import { objectiveNames } from '../../search/options.js';

const PLANNING_SECONDS = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10];

/** What the coordinator knows while it holds the lease. */
interface Term {
  state: CampaignState;
  slots: number;
  busy: number;
}

export function addCoordinatorMetrics(registry: Registry, events: CampaignEvents): void {
  const registers = [registry];
  let term: Term | undefined;

  const leading = new Gauge({
    name: 'gpso_coordinator_leading',
    help: '1 while this coordinator holds the lease, and 0 while it stands by.',
    registers,
  });
  const leasesLost = new Counter({
    name: 'gpso_coordinator_leases_lost_total',
    help: 'Times that this coordinator has lost the lease.',
    registers,
  });
  const planning = new Histogram({
    name: 'gpso_planning_duration_seconds',
    help: 'Time to learn from new outcomes and choose a trial.',
    buckets: PLANNING_SECONDS,
    registers,
  });
  addCampaignMetrics(registry, () => term);

  events.on('leading', ({ state }) => {
    term = { state, slots: 0, busy: 0 };
    leading.set(1);
  });
  events.on('leaseLost', () => {
    term = undefined;
    leading.set(0);
    leasesLost.inc();
  });
  events.on('fleet', (fleet) => void (term &&= { ...term, ...fleet }));
  events.on('planned', ({ milliseconds }) => planning.observe(milliseconds / 1000));
}

/** A standby has no samples of these, so that a sum over coordinators counts the campaign once. */
function addCampaignMetrics(registry: Registry, currentTerm: () => Term | undefined): void {
  const add = (name: string, help: string, labelNames: string[], fill: (gauge: Gauge, term: Term) => void) =>
    new Gauge({
      name,
      help,
      labelNames,
      registers: [registry],
      collect() {
        this.reset();
        // Resetting leaves a zero in a gauge that has no labels.
        this.remove();
        const term = currentTerm();
        if (term) fill(this, term);
      },
    });

  add('gpso_budget_trials', 'Trials that the campaign may run.', [], (gauge, { state }) => gauge.set(state.budget));
  add('gpso_trials', 'Trials of the campaign, without imported ones.', ['status'], (gauge, { state }) => {
    gauge.set({ status: 'open' }, state.pending.size);
    gauge.set({ status: 'completed' }, state.evaluations - state.failed);
    gauge.set({ status: 'failed' }, state.failed);
  });
  add('gpso_best_value', 'Value of the best feasible trial, with a single objective.', [], (gauge, { state }) => {
    const value = state.leaders.at(0)?.value;
    if (typeof value === 'number' && objectiveNames(state.search).length === 1) gauge.set(value);
  });
  add('gpso_fleet_slots', 'Slots of all live workers.', [], (gauge, { slots }) => gauge.set(slots));
  add('gpso_fleet_busy_slots', 'Live slots for which there is a trial.', [], (gauge, { busy }) => gauge.set(busy));
}
