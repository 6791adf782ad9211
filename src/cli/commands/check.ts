import { InputError } from '../../campaign/errors.js';
import { loadCampaignFile, type CampaignFile } from '../../campaign/file/load.js';
import { scaleHints } from '../../campaign/file/scale-hints.js';
import { idleStopRuleWarnings } from '../../campaign/stop-rules.js';
import { Search } from '../../search/search.js';
import { trialSeed } from '../../search/trials/history.js';
import { temporaryCheckpoint } from '../../simulator/checkpoint/scratch.js';
import type { AttemptRequest, AttemptResult, SimulatorSetup } from '../../simulator/contract.js';
import { objectiveFingerprint } from '../../simulator/fingerprint.js';
import { checkObjective, describeAttempt, openSimulator } from '../../simulator/open.js';
import { simulatorSetup } from '../../simulator/setup.js';
import { openBackend, redisUrl, workFolder } from '../arguments/campaign.js';
import {
  describeSimulatorResult,
  describeCheckpoint,
  describeSimulatorInput,
  describeWithoutObjective,
} from '../terminal/check-text.js';
import { EXIT_FAILED } from '../terminal/exit-codes.js';
import { watchSignals } from '../terminal/signals.js';
import { countWithNoun, print, printJson, say } from '../terminal/text.js';
import type { StorageFlags } from '../usage/flags.js';

export async function check(path: string, flags: StorageFlags & { json?: boolean }): Promise<void> {
  const show = flags.json ? () => undefined : print;
  const file = await loadCampaignFile(path);
  const { name, search, objective } = file;
  const setup = objective && simulatorSetup(file, workFolder(flags, name, file));
  if (setup) await checkObjective(setup);
  const trial = new Search(search).ask();
  if (!trial) throw new InputError(`${path}: no setting of the parameters keeps the constraints.`);
  const backend = redisUrl(flags) === undefined ? undefined : await openBackend(flags);
  const parameters = Object.keys(search.parameters);
  const size = `${countWithNoun(parameters.length, 'parameter')}, ${countWithNoun(search.budget, 'trial')}`;
  show(`The file is valid: "${name}", ${size}, ${search.strategy.name} strategy.`);
  if (backend) show(`Redis at ${backend.location} answers.`);
  const warnings = [...scaleHints(search), ...idleStopRuleWarnings(file), ...((await backend?.risks()) ?? [])];
  for (const warning of warnings) say(`warning: ${warning}`);

  const request = { trialId: trial.id, attempt: 1, seed: trialSeed(search.seed, trial.id), params: trial.params };
  if (!setup) show(describeWithoutObjective(trial.params));
  const attempt = setup && (await runTestAttempt(file, setup, request, show));
  if (!flags.json) return;
  printJson({
    ok: attempt === undefined || attempt.status === 'completed',
    name,
    parameters,
    budget: search.budget,
    strategy: search.strategy.name,
    fingerprint: objective ? await objectiveFingerprint(objective, file.folder, file.path) : null,
    warnings,
    params: trial.params,
    ...(attempt ?? { status: 'not run' }),
  });
}

/** Runs the simulation once and sets the exit code. Returns the fields that describe the run in `--json`. */
async function runTestAttempt(
  file: CampaignFile,
  setup: SimulatorSetup,
  first: AttemptRequest,
  show: (text: string) => void,
) {
  const checkpoint = setup.objective.checkpoint ? temporaryCheckpoint(setup) : undefined;
  const request = { ...first, checkpoint: checkpoint?.path };
  const sent = describeAttempt(setup, request);
  show(describeSimulatorInput(request.params, sent));
  const interruption = watchSignals();
  await checkpoint?.make();
  const simulator = await openSimulator(setup);
  const start = performance.now();
  const result = await simulator.run(request, interruption.signal);
  const milliseconds = performance.now() - start;
  await simulator.close();
  show(describeSimulatorResult(result, sent, milliseconds, file.observations));
  const saved = await checkpoint?.finish(result);
  if (saved) show(describeCheckpoint(saved));
  process.exitCode = interruption.exitCode() ?? (result.status === 'completed' ? 0 : EXIT_FAILED);
  return { ...resultForJson(result), milliseconds: Math.round(milliseconds), sent, checkpoint: saved };
}

function resultForJson(result: AttemptResult) {
  if (result.status !== 'completed') return result;
  const { numbers, residuals, matches, ...rest } = result;
  return {
    ...rest,
    numbers,
    residualCount: residuals?.length,
    matches: matches?.map(([series, description]) => ({ series, description })),
  };
}
