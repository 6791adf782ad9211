import { CampaignEvents } from '../../campaign/events.js';
import { loadCampaignFile } from '../../campaign/file/load.js';
import type { WorkerFlags } from '../flags.js';
import { startLocalWorkers } from '../local-workers.js';
import { logEvents, warnOfRisks } from '../log-events.js';
import { offerMetrics } from '../metrics.js';
import { watchSignals } from '../signals.js';
import { openBackend, requireRedis } from '../target.js';
import { say } from '../text.js';

export async function worker(
  path: string,
  flags: WorkerFlags & { concurrency: number; stay?: boolean },
): Promise<void> {
  requireRedis(flags, 'worker');
  const file = await loadCampaignFile(path);
  const events = new CampaignEvents();
  const backend = await openBackend(flags, file, events);
  const localWorkers = await startLocalWorkers(file, flags.concurrency, flags);
  const interruption = watchSignals();
  const subject = { campaign: file.name, events, coordinates: false, slots: flags.concurrency };
  await offerMetrics(flags, subject, interruption.signal);
  logEvents(events, flags, 'worker');
  events.once('workerJoined', () => void warnOfRisks(backend, events));

  const store = backend.campaign(file.name);
  const phase = await localWorkers({ store, events, stay: flags.stay ?? false, drain: interruption.signal });
  if (phase === 'failed') say(`gpso: campaign "${file.name}" failed. "gpso status" says why.`);
  process.exitCode = interruption.exitCode() ?? (phase === 'failed' ? flags.failedExitCode : 0);
}
