import { resolve } from 'node:path';
import type { CampaignFile } from '../campaign/file/load.js';
import { requiredNumbers } from '../search/trials/results.js';
import type { SimulatorSetup } from '../simulator/contract.js';

/** What a simulator needs to know of a campaign file. */
export function simulatorSetup({ objective, folder, search }: CampaignFile, workRoot: string): SimulatorSetup {
  const parameterNames = Object.keys(search.parameters);
  return { objective, folder, workRoot: resolve(workRoot), parameterNames, requiredNumbers: requiredNumbers(search) };
}
