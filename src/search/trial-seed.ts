import { mixSeeds } from '../linalg/random.js';

/** Fits a signed 32-bit integer, which nearly every simulator accepts. Stored campaigns rely on it never changing. */
export const trialSeed = (campaignSeed: number, trial: number): number => mixSeeds(campaignSeed, trial) >>> 1;
