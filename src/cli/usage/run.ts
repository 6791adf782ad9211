import type { Command } from 'commander';
import { slotCount, withCoordinatorFlags, withProcessFlags, withStorageFlags, withWorkerFlags } from '../flags.js';
import { FILE, lazy, OPTIONAL_CAMPAIGN } from './common.js';

export function addRunCommands(program: Command): void {
  const launch = () => import('../commands/launch.js');
  const both = (name: string) => withWorkerFlags(withCoordinatorFlags(withProcessFlags(program.command(name))));
  both('run')
    .summary('run a campaign here; run it again to resume')
    .description('Runs a coordinator and local workers. Run it again to resume. It needs no Redis.')
    .argument(...FILE)
    .option('-w, --workers <n>', 'simulations to run at once', slotCount(1), 1)
    .action(lazy(launch, 'run'));
  withCoordinatorFlags(withProcessFlags(program.command('coordinator')))
    .summary('propose trials to workers, through Redis')
    .description('Runs only the coordinator, which starts or resumes the campaign. Start workers with "gpso worker".')
    .argument(...FILE)
    .action(lazy(launch, 'coordinator'));
  withWorkerFlags(withProcessFlags(program.command('worker')))
    .summary("run a coordinator's trials, through Redis")
    .description('Runs only a worker. It may start before the coordinator, and exits when the campaign ends.')
    .argument(...FILE)
    .option('-c, --concurrency <n>', 'simulations to run at once', slotCount(1), 1)
    .option('--stay', 'wait for more work when the campaign ends')
    .action(lazy(() => import('../commands/worker.js'), 'worker'));
  both('resume')
    .summary('continue an existing campaign')
    .description('Continues an existing campaign the way it was last launched, and fails if there is none.')
    .argument(...OPTIONAL_CAMPAIGN)
    .option('-w, --workers <n>', 'local simulations at once (default: as last time)', slotCount(0))
    .action(lazy(launch, 'resume'));
  withStorageFlags(program.command('stop'))
    .summary('stop a campaign, wherever it runs')
    .description('Stops the coordinator and the workers. Running trials are ended, and run again on resume.')
    .argument(...OPTIONAL_CAMPAIGN)
    .option('--drain', 'let running trials finish first')
    .action(lazy(() => import('../commands/manage.js'), 'stop'));
}
