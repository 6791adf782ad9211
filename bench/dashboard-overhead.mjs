// Whether an open dashboard slows a campaign, with the browser on the same machine.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { addressOf } from '../test/dashboard/served.js';
import { sleep, until } from '../test/support/wait.js';
import { scratchCampaign } from './campaigns/support.mjs';
import { median } from './drive.mjs';

/** Simulations, from the milliseconds that they take. */
const SIMULATIONS = {
  // As one on another host does, it leaves this one's processor alone.
  waits: (milliseconds) => `await sleep(${milliseconds});`,
  // It counts processor time, so it lasts longer when that is taken from it, but not when the machine slows down.
  computes: (milliseconds) => `
    const before = process.cpuUsage();
    const used = ({ user, system }) => (user + system) / 1000;
    while (used(process.cpuUsage(before)) < ${milliseconds})
      for (let step = 0; step < 1e4; step++) globalThis.sine = Math.sin(step);`,
};

/** These come before the clock starts, so that the page has a surrogate to show. */
const OPENING_TRIALS = 30;
/** In milliseconds. Enough to outlast the longest rest between two fits. */
const WORK_PER_WORKER = 64_000;
/** Lets both kinds of run start from a quiet machine. */
const SETTLING = 2000;
/** Which runs have a page open. In this order, a machine that speeds up or slows down favours neither kind. */
const WATCHED = [false, true, true, false];

/** The processor time, in milliseconds, of the browser's processes. */
async function browserTime(browser) {
  const session = await browser.newBrowserCDPSession();
  const { processInfo } = await session.send('SystemInfo.getProcessInfo');
  await session.detach();
  return 1000 * processInfo.reduce((sum, { cpuTime }) => sum + cpuTime, 0);
}

async function timeCampaign(browser, { kind, trialTime, workers }, watched) {
  const campaign = scratchCampaign(
    { budget: OPENING_TRIALS + (workers * WORK_PER_WORKER) / trialTime },
    `if (trialId > ${OPENING_TRIALS}) {
       const { existsSync } = await import('node:fs');
       while (!existsSync('go')) await sleep(5);
       ${SIMULATIONS[kind](trialTime)}
     }
     log(Date.now());`,
  );
  const page = watched ? await browser.newPage({ viewport: { width: 1280, height: 900 } }) : undefined;
  try {
    const run = campaign.start('run', '-q', '--workers', workers, ...(page ? ['--dashboard', '--port', 0] : []));
    await until(() => campaign.log().length === OPENING_TRIALS);
    await page?.goto(await addressOf(run));
    await page?.waitForSelector('#map canvas');
    await sleep(SETTLING);
    const [before, start] = [await browserTime(browser), Date.now()];
    writeFileSync(join(campaign.folder, 'go'), '');
    await run.output();
    const milliseconds = Math.max(...campaign.log()) - start;
    const browserShare = ((await browserTime(browser)) - before) / milliseconds;
    await page?.waitForSelector('.title .badge.completed');
    return { watched, milliseconds, browserShare };
  } finally {
    await Promise.all([page?.close(), campaign.remove()]);
  }
}

/** The times of the runs without and with a page, and the browser's share of one core during the latter. */
export async function measureOverhead(browser, setting) {
  const runs = [];
  for (const watched of WATCHED) runs.push(await timeCampaign(browser, setting, watched));
  const having = (watched, key) => runs.filter((run) => run.watched === watched).map((run) => run[key]);
  return {
    alone: having(false, 'milliseconds'),
    watched: having(true, 'milliseconds'),
    browserShare: median(having(true, 'browserShare')),
  };
}
