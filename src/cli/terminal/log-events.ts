// Turns a process's events into its log and progress bar.
import { pino, type Logger } from 'pino';
import type { Backend } from '../../backends/contract.js';
import type { CampaignEvents } from '../../campaign/events.js';
import type { JournalRecord } from '../../campaign/records.js';
import type { CampaignState, StoredTrial } from '../../campaign/state.js';
import { listTrials } from '../../campaign/trial-list.js';
import type { FitReport } from '../../search/inference/types.js';
import { formatDuration } from '../../system/duration.js';
import type { ProcessFlags } from '../usage/flags.js';
import { fitStage } from './fit-summary.js';
import { logHosts } from './log-hosts.js';
import { ProgressBar } from './progress-bar.js';
import { shortNumber, countWithNoun, rankLabel, say, formatParams, withoutPasswords } from './text.js';

const PINO_WARN_LEVEL = 40;

/** Starts logging to standard error. Returns a function that removes the progress bar, to be called at the end. */
export function logEvents(events: CampaignEvents, flags: ProcessFlags, role: 'coordinator' | 'worker'): () => void {
  const onTerminal = process.stderr.isTTY && process.env.TERM !== 'dumb' && flags.logFormat === 'text';
  const bar = onTerminal && role === 'coordinator' && !flags.quiet ? new ProgressBar(process.stderr, events) : null;
  const write = (line: string) => {
    if (flags.logFormat === 'json') return void process.stderr.write(withoutPasswords(line));
    const { level, time, msg } = JSON.parse(line) as { level: number; time: string; msg: string };
    bar?.erase();
    say(`${bar ? '' : `${time.slice(0, 19)}Z `}${level >= PINO_WARN_LEVEL ? 'warning: ' : ''}${msg}`);
  };
  const log = pino({ level: flags.quiet ? 'warn' : 'info', timestamp: pino.stdTimeFunctions.isoTime }, { write });

  logProblems(events, log);
  if (role === 'coordinator') logCoordinator(events, log, bar !== null);
  else logWorker(events, log);
  return () => bar?.close();
}

export async function warnOfRisks(backend: Backend, events: CampaignEvents): Promise<void> {
  for (const message of await backend.risks().catch(() => [])) events.emit('warning', { message });
}

function logProblems(events: CampaignEvents, log: Logger): void {
  const pauseReasons = new Map<string, string>();
  events.on('paused', ({ source, reason }) => {
    if (![...pauseReasons.values()].includes(reason))
      log.warn({ event: 'paused' }, `${reason}. Waiting; nothing is lost.`);
    pauseReasons.set(source, reason);
  });
  events.on('recovered', ({ source, gaveUp }) => {
    if (pauseReasons.delete(source) && pauseReasons.size === 0 && !gaveUp)
      log.warn({ event: 'recovered' }, 'That is over; going on.');
  });
  events.on('warning', ({ message }) => log.warn({ event: 'warning' }, message));
  events.on('notice', ({ event, message }) => log.info({ event }, message));
  events.on('workerOutdated', ({ problems }) => {
    const heading = "The campaign was updated, and this worker's file is out of date:";
    const waiting = [
      heading,
      ...problems.map((problem) => `  ${problem}`),
      'It takes no trials until the file matches.',
    ];
    if (problems.length > 0) log.warn({ event: 'workerOutdated', problems }, waiting.join('\n'));
    else log.warn({ event: 'workerUpToDate' }, "This worker's file matches the campaign again; going on.");
  });
  events.on('workerDraining', ({ running, grace }) => {
    if (running === 0) return;
    const wait = `Giving ${countWithNoun(running, 'running trial')} up to ${formatDuration(grace)} to finish.`;
    log.warn({ event: 'workerDraining', running }, `${wait} Press Ctrl-C again to stop at once.`);
  });
  events.on('attemptEnded', ({ trial, attempt, status, reason }) => {
    if (status !== 'killed') return;
    log.warn({ event: 'attemptKilled', trial, attempt }, `Trial ${trial} lost its process: ${reason ?? ''}`);
  });
}

function logCoordinator(events: CampaignEvents, log: Logger, hasBar: boolean): void {
  let slotsBefore: number | undefined;
  logHosts(events, log);
  logFitStages(events, log);
  events.on('standby', ({ owner }) => {
    log.info(
      { event: 'standby', owner },
      `Standing by: ${owner} holds the campaign. If it is dead, its lease runs out soon.`,
    );
  });
  events.on('leaseLost', () => log.warn({ event: 'leaseLost' }, 'Lost the lease; standing by to take it again.'));
  events.on('leading', ({ state: { name, evaluations, budget, proposed, manual, launch } }) => {
    const progress =
      proposed === 0
        ? `Starting "${name}": ${countWithNoun(budget, 'trial')}.`
        : `Resuming "${name}" at ${evaluations} of ${budget} trials.`;
    log.info({ event: 'leading', evaluations, budget }, progress);
    if (launch?.manual) log.info({ event: 'manual' }, 'There is no objective, so trials come only from "gpso ask".');
    if (manual.size > 0) log.info({ event: 'manual' }, `Awaiting "gpso tell" for ${listTrials([...manual])}.`);
  });
  events.on('fleet', ({ slots }) => {
    if (slots !== slotsBefore && !hasBar) {
      log.info(
        { event: 'fleet', slots },
        slots === 0 ? 'Waiting for workers.' : `Working with ${countWithNoun(slots, 'slot')}.`,
      );
    }
    slotsBefore = slots;
  });
  events.on('changed', ({ record }) => {
    const message = describeChange(record);
    if (message) log[record.type === 'unrepeatable' ? 'warn' : 'info']({ event: record.type }, message);
  });
  events.on('trialEnded', ({ trial, state }) => {
    const { id, status, value, params, reason } = trial;
    const fields = { event: 'trialEnded', trial: id, status, value, params, reason };
    if (status === 'failed') log.warn(fields, describeEndedTrial(trial, state));
    else if (!hasBar || state.leaders.includes(trial)) log.info(fields, describeEndedTrial(trial, state));
  });
}

/** Says once why a fit goes on with trials that are worse than its best. */
function logFitStages(events: CampaignEvents, log: Logger): void {
  const announced = new Set<string>();
  let latestReport: FitReport | null = null;
  events.on('fitReported', ({ report }) => (latestReport = report));
  events.on('trialEnded', ({ state }) => {
    const stage = fitStage(latestReport, state);
    if (stage === undefined || announced.has(stage) || state.proposed >= state.budget) return;
    announced.add(stage);
    log.info({ event: 'fitStage', stage }, `Now ${stage}, with trials that need not improve on the best.`);
  });
}

function describeChange(record: JournalRecord): string | undefined {
  switch (record.type) {
    case 'added':
      return `Added ${countWithNoun(record.settings.length, 'setting')}, to run next.`;
    case 'imported':
      return `Imported ${countWithNoun(record.results.length, 'result')}.`;
    case 'discarded':
      if (record.ids.length === 0) return 'Emptied the queue of added settings.';
      return `Discarded ${listTrials(record.ids)}${record.reason === undefined ? '' : `: ${record.reason}`}.`;
    case 'undiscarded':
      return `Brought back ${listTrials(record.ids)}.`;
    case 'retried':
      return `Retrying ${listTrials(record.ids)}.`;
    case 'updated':
      return `Updated: ${record.changes.join('; ')}.`;
    case 'unrepeatable':
      return record.ids.length > 0 ? `Not repeatable, and so not the best: ${listTrials(record.ids)}.` : undefined;
    default:
      return undefined;
  }
}

function describeEndedTrial(trial: StoredTrial, { evaluations, budget, leaders }: CampaignState): string {
  const where = `[${evaluations}/${budget}] Trial ${trial.id}`;
  const setting = formatParams(trial.params, shortNumber);
  if (trial.value === null) return `${where} failed at ${setting}: ${trial.reason ?? ''}`;
  return `${where}: ${shortNumber(trial.value)}${rankLabel(trial.id, leaders)} at ${setting}`;
}

function logWorker(events: CampaignEvents, log: Logger): void {
  events.on('workerWaiting', () =>
    log.info({ event: 'workerWaiting' }, 'Waiting for a coordinator to start the campaign.'),
  );
  events.on('workerJoined', ({ slots }) =>
    log.info({ event: 'workerJoined', slots }, `Working with ${countWithNoun(slots, 'slot')}.`),
  );
  events.on('slotsPaused', ({ slots }) => {
    const paused = `The coordinator has paused ${countWithNoun(slots, 'slot')} of this worker, to tell failing slots from failing trials.`;
    log.info({ event: 'slotsPaused', slots }, slots > 0 ? paused : 'No slot is paused any more.');
  });
  events.on('attemptStarted', ({ trial, attempt }) => {
    log.info(
      { event: 'attemptStarted', trial, attempt },
      `Trial ${trial} started${attempt > 1 ? `, attempt ${attempt}` : ''}.`,
    );
  });
  events.on('attemptEnded', ({ trial, attempt, status, reason, milliseconds }) => {
    const fields = { event: 'attemptEnded', trial, attempt, status, milliseconds };
    const took = formatDuration(milliseconds);
    if (status === 'failed') log.warn(fields, `Trial ${trial} failed after ${took}: ${reason ?? ''}`);
    if (status === 'aborted') log.info(fields, `Trial ${trial} was handed back after ${took}.`);
  });
  events.on('outcomeStored', ({ trial, first }) => {
    const fate = first ? 'ended, and its outcome is stored' : 'has an outcome already, or is not pending in storage';
    log.info({ event: 'outcomeStored', trial, first }, `Trial ${trial} ${fate}.`);
  });
}
