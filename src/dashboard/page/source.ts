// Where the page gets its data: from the server, or from the report that it is part of.
import type { Analysis, Listing, Plane, Problem, ReportData, CampaignDelta } from '../protocol.js';

export interface DataSource {
  readonly live: boolean;
  /** Answers after `wait` milliseconds, or sooner if the dashboard is about to close. */
  update(cursor: string, wait: number): Promise<CampaignDelta>;
  /** Null where a report has left the output out. */
  log(trial: number): Promise<string | null>;
  /** Undefined if it is still that `version`; null while there is no surrogate. */
  analysis(objective: number, version?: string): Promise<Analysis | null | undefined>;
  /** For x < y. */
  plane(objective: number, x: number, y: number): Promise<Plane | null>;
  /** The axes that there are planes for, if not all. */
  mappedAxes(objective: number): number[] | undefined;
}

export class RequestError extends Error {
  constructor(
    readonly kind: Problem['problem'] | 'disconnected' | 'refused',
    message: string,
  ) {
    super(message);
  }
}

const READ_DEADLINE = 20_000;
/** Fitting runs at low priority, so on a busy machine it can take long. */
const MODEL_DEADLINE = 300_000;

async function ask<T>(endpoint: string, query: Record<string, string | number>, deadline = READ_DEADLINE): Promise<T> {
  const search = new URLSearchParams(Object.entries(query).map(([key, value]) => [key, String(value)]));
  let response: Response, text: string;
  try {
    response = await fetch(`api/${endpoint}?${search.toString()}`, { signal: AbortSignal.timeout(deadline) });
    text = await response.text();
  } catch {
    throw new RequestError('disconnected', 'The dashboard does not answer.');
  }
  if (!response.ok)
    throw new RequestError(response.status > 500 ? 'disconnected' : 'refused', text.slice(0, 300).trim());
  const answer = JSON.parse(text) as object;
  if (!('problem' in answer)) return answer as T;
  const { problem, message } = answer as Problem;
  throw new RequestError(problem, message);
}

export const listCampaigns = (): Promise<Listing> => ask('campaigns', {});

export const liveSource = (name: string): DataSource => ({
  live: true,
  update: (cursor, wait) => ask('campaign', { name, cursor, wait }),
  log: async (trial) => (await ask<{ log: string }>('log', { name, trial })).log,
  analysis: async (objective, version = '') =>
    (await ask<{ analysis?: Analysis | null }>('analysis', { name, objective, version }, MODEL_DEADLINE)).analysis,
  plane: async (objective, x, y) =>
    (await ask<{ plane: Plane | null }>('plane', { name, objective, x, y }, MODEL_DEADLINE)).plane,
  mappedAxes: () => undefined,
});

export const reportSource = ({ update, models, logs }: ReportData): DataSource => ({
  live: false,
  update: () => Promise.resolve(update),
  log: (trial) => Promise.resolve(trial in logs ? logs[trial] : ''),
  analysis: (objective) => Promise.resolve(models[objective]?.analysis ?? null),
  plane: (objective, x, y) => Promise.resolve(models[objective]?.planes[`${x},${y}`] ?? null),
  mappedAxes: (objective) => [
    ...new Set(Object.keys(models[objective]?.planes ?? {}).flatMap((key) => key.split(',').map(Number))),
  ],
});

const POLL_EVERY = 1000;

/** Repeats `step` for as long as the page is open, but not while it is hidden. */
export async function poll(step: () => Promise<void>): Promise<never> {
  for (;;) {
    await step();
    await new Promise((resolve) => setTimeout(resolve, POLL_EVERY));
    if (document.hidden) {
      await new Promise((resolve) => document.addEventListener('visibilitychange', resolve, { once: true }));
    }
  }
}
