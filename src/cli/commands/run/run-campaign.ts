// Runs a coordinator, with or without local workers, then prints the summary and sets the exit code.
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { encodeName } from '../../../backends/encoding.js';
import { CampaignReader, type CampaignView } from '../../../backends/reader.js';
import { createRetry, type WithRetry } from '../../../backends/retry.js';
import type { CampaignEvents } from '../../../campaign/events.js';
import { scaleHints } from '../../../campaign/file/scale-hints.js';
import { encodeObservations } from '../../../campaign/fit-report.js';
import { residualsAttachmentName } from '../../../campaign/residuals.js';
import { idleStopRuleWarnings } from '../../../campaign/stop-rules.js';
import { attachmentsFrom, writeBackup } from '../../../coordinator/backup.js';
import { coordinate } from '../../../coordinator/coordinator.js';
import type { Planner } from '../../../coordinator/planner.js';
import { PLANNER_MODULE } from '../../../coordinator/planning.js';
import { CampaignVanished } from '../../../coordinator/known-journal.js';
import type { CommandFormatter } from '../../../dashboard/warnings.js';
import type { SlurmRun } from '../../../slurm/run.js';
import { openThread, type Remote } from '../../../system/thread.js';
import { bestEffort, untilAborted } from '../../../system/waiting.js';
import { startLocalWorkers, type LocalWorkers } from '../../../worker/local-workers.js';
import { tidyCheckpoints } from '../../../worker/tidying/checkpoints.js';
import { workFolder, type OpenedCampaign } from '../../arguments/campaign.js';
import { failureAdvice } from '../../terminal/advice.js';
import { logEvents, warnOfRisks } from '../../terminal/log-events.js';
import { warnOfMixedObjectives } from '../../terminal/objective-warning.js';
import { watchSignals } from '../../terminal/signals.js';
import { commandWriterFor } from '../../terminal/suggestions.js';
import { describeCampaign, summarise } from '../../terminal/summary.js';
import { print, printJson, say } from '../../terminal/text.js';
import type { CoordinatorFlags, WorkerFlags } from '../../usage/flags.js';
import { startDashboardIfAsked } from './dashboard-beside-run.js';
import { serveMetricsIfAsked } from './metrics.js';

const FAILURE_LOG_LINES_SHOWN = 15;

export interface RunSettings {
  target: OpenedCampaign;
  events: CampaignEvents;
  /** The number of worker slots in this process. They need `target.file`, which holds the objective. */
  workers: number;
  flags: CoordinatorFlags & WorkerFlags;
  /**
   * With `--slurm`, this keeps worker jobs submitted in place of local workers. `target.store` must then be
   * `slurm.store`.
   */
  slurm?: SlurmRun;
}

export async function runCampaign(run: RunSettings): Promise<void> {
  const { target, events, workers, flags, slurm } = run;
  const { file, store, backend } = target;
  const closeDashboard = await startDashboardIfAsked(target, flags, events);
  const planner = openThread<Planner>(PLANNER_MODULE);
  const workRoot = workFolder(flags, store.name, file);
  const localWorkers = file && workers > 0 ? await startLocalWorkers(file, workers, { ...flags, workRoot }) : undefined;
  const interruption = watchSignals();
  await serveMetricsIfAsked(
    flags,
    { campaign: store.name, events, isCoordinator: true, slots: workers },
    interruption.signal,
  );
  const closeLog = logEvents(events, flags, 'coordinator');
  // A campaign with no objective is run by hand: the coordinator proposes trials only for `gpso ask`.
  const manual = file ? !file.objective : flags.parallel === 0;
  const intent = {
    file,
    budget: flags.budget,
    launch: {
      host: hostname(),
      file: file?.path,
      workers,
      parallel: manual ? 0 : flags.parallel,
      ...(manual && { manual }),
      ...(slurm && { slurm: true }),
    },
  };
  const settings = { store, intent, events, planner: planner.api, leaseMilliseconds: flags.lease, wait: flags.wait };
  events.once('leading', ({ state }) => {
    void warnOfRisks(backend, events);
    const hints = state.proposed === 0 ? scaleHints(state.search) : [];
    for (const message of [...hints, ...idleStopRuleWarnings(state)]) events.emit('warning', { message });
  });
  warnOfMixedObjectives(events, commandWriterFor(target, flags), localWorkers?.fingerprint);
  try {
    await runWithLocalWorkers(localWorkers, run, interruption.signal, (signal) =>
      coordinate({ ...settings, hold: interruption.signal, signal }),
    );
  } catch (error) {
    throw error instanceof CampaignVanished ? await saveRescueBackup(error, target, planner.api) : error;
  } finally {
    closeLog();
    void planner.close();
    await closeDashboard?.();
    await slurm?.close();
  }
  if (!localWorkers) await tidyCheckpoints(file, store, workRoot);

  process.exitCode = interruption.exitCode();
  if (interruption.signal.aborted) return bestEffort(printSummary(run, (call) => call()));
  await printSummary(run, createRetry('report', events, interruption.signal)).catch((error: unknown) => {
    if (!interruption.signal.aborted) throw error;
    process.exitCode = interruption.exitCode();
  });
}

/**
 * Runs the coordinator beside the local workers or the Slurm jobs. After a signal, the coordinator keeps its lease
 * until their trials have ended, so that a standby coordinator does not run those trials again.
 */
async function runWithLocalWorkers(
  localWorkers: LocalWorkers | undefined,
  { target: { store }, events, slurm }: RunSettings,
  interrupted: AbortSignal,
  runCoordinator: (signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const [coordinatorEnded, workersEnded] = [new AbortController(), new AbortController()];
  const drain = AbortSignal.any([interrupted, coordinatorEnded.signal]);
  const working = (
    localWorkers?.({ store, events, stay: true, drain, dismiss: coordinatorEnded.signal }) ??
    slurm?.manageJobs(drain) ??
    untilAborted(drain)
  ).finally(() => workersEnded.abort());
  const leading = runCoordinator(workersEnded.signal)
    .catch((error: unknown) => {
      if (!workersEnded.signal.aborted) throw error;
    })
    .finally(() => coordinatorEnded.abort());
  for (const result of await Promise.allSettled([leading, working]))
    if (result.status === 'rejected') throw result.reason;
}

async function saveRescueBackup(
  error: CampaignVanished,
  { store, file }: OpenedCampaign,
  planner: Remote<Planner>,
): Promise<CampaignVanished> {
  const path = resolve(`${encodeName(store.name)}.${Date.now()}.backup.jsonl`);
  const digests = new Map(
    [...(await planner.knownVectors())].map((digest) => [residualsAttachmentName(digest), digest]),
  );
  const observations = file?.observations && encodeObservations(file.observations);
  const attachments = attachmentsFrom(
    [...digests.keys(), ...(observations ? [observations.name] : [])],
    async (name) => {
      const digest = digests.get(name);
      return digest === undefined ? observations?.text : planner.storedVector(digest);
    },
  );
  error.message += await writeBackup(path, {
    lines: [...error.lines],
    snapshot: null,
    logs: new Map(),
    attachments,
  }).then(
    () => ` Its results are saved in ${path}; "gpso restore" brings them back.`,
    (problem: unknown) => ` Its results could not be saved. ${(problem as Error).message}`,
  );
  return error;
}

async function printSummary({ target, flags }: RunSettings, withRetry: WithRetry): Promise<void> {
  const [{ store }, suggest] = [target, commandWriterFor(target, flags)];
  const view = await withRetry(() => new CampaignReader(store).read());
  if (!view) return;
  if (flags.json) printJson(summarise(view));
  else print(describeCampaign(view, suggest));
  if (view.condition !== 'failed') return;
  process.exitCode ??= flags.failedExitCode;
  await bestEffort(explainFailure(view, store, suggest));
}

async function explainFailure(
  { state, trials }: CampaignView,
  store: OpenedCampaign['store'],
  suggest: CommandFormatter,
): Promise<void> {
  say(`gpso: campaign "${state.name}" failed: ${state.ending?.reason ?? ''}.`);
  const last = trials.findLast(({ status }) => status === 'failed');
  if (!last || state.failuresInARow === 0) return;
  say(`Trial ${last.id}: ${last.reason ?? ''}`);
  const log = (await store.readLogs([last.id])).get(last.id)?.trimEnd().split('\n').slice(-FAILURE_LOG_LINES_SHOWN);
  if (log) say(['Its last output:', ...log.map((line) => `  ${line}`)].join('\n'));
  say(failureAdvice(suggest));
}
