// The commands and their flags. Each loads its code only when it runs, so that starting is quick.
import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import { slotCount, wholeNumber, withCoordinatorFlags, withProcessFlags, withStorageFlags } from './flags.js';
import { repeated, withDashboardFlags, withWorkerFlags } from './flags.js';
import { say } from './text.js';

const FILE = ['<file>', 'the campaign file, or a folder with a campaign.yaml'] as const;
const CAMPAIGN = ['<campaign>', "the campaign's file, or its name"] as const;

const EPILOGUE = `
Examples:
  gpso init && gpso run campaign.yaml --workers 4
  gpso coordinator campaign.yaml --redis redis://host:6379
  gpso worker campaign.yaml --redis redis://host:6379 --concurrency 8

Results go to standard output, and progress to standard error.
Exit codes: 0 done, 1 failed, 2 bad usage or input, 130 and 143 ended by a signal.`;

/** An action that is the export `name` of a module. */
const lazy =
  <Name extends string>(load: () => Promise<Record<Name, (...args: never[]) => Promise<void>>>, name: Name) =>
  async (...args: unknown[]) =>
    (await load())[name](...(args as never[]));

export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const program = new Command('gpso')
    .description('Finds the best parameters of an expensive simulation.')
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: (text) => say(`gpso: ${text.replace(/^error: /, '').trimEnd()}`) })
    .addHelpText('after', EPILOGUE);
  addPreparing(program.commandsGroup('Prepare:'));
  addRunning(program.commandsGroup('Run:'));
  addLooking(program.commandsGroup('Look:'));
  addKeeping(program.commandsGroup('Keep:'));
  return program.commandsGroup('Other:').helpCommand(true);
}

function addPreparing(program: Command): void {
  const prepare = () => import('./commands/prepare.js');
  withStorageFlags(program.command('init'))
    .description('write a small campaign to start from')
    .argument('[folder]', 'where to write it', '.')
    .option('--python', 'with a simulation in Python, not JavaScript')
    .action(lazy(prepare, 'init'));
  withStorageFlags(program.command('check'))
    .summary('validate a campaign file and try one trial')
    .description('Validates a campaign file and runs one trial, showing what was sent and read. Stores nothing.')
    .argument(...FILE)
    .action(lazy(prepare, 'check'));
  withStorageFlags(program.command('import'))
    .summary('add earlier results from CSV or JSON')
    .description('Adds earlier results, all or none. They are not charged to the budget, and none is added twice.')
    .argument(...CAMPAIGN)
    .argument('<results>', "a CSV or JSON file, such as an export of gpso's or Optuna's")
    .addOption(new Option('--decimal <mark>', 'the decimal mark, where it is unclear').choices(['point', 'comma']))
    .option('--encoding <name>', 'the code page, such as windows-1252, where the file is not Unicode')
    .option('--column <name=column>', 'take a parameter or number from this column (repeatable)', repeated)
    .option('--skip-outside', "leave out rows that lie outside the parameters' ranges")
    .action(lazy(() => import('./commands/import.js'), 'importFile'));
}

function addRunning(program: Command): void {
  const launch = () => import('./commands/launch.js');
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
    .action(lazy(() => import('./commands/worker.js'), 'worker'));
  both('resume')
    .summary('continue an existing campaign')
    .description('Continues an existing campaign the way it was last launched, and fails if there is none.')
    .argument(...CAMPAIGN)
    .option('-w, --workers <n>', 'local simulations at once (default: as last time)', slotCount(0))
    .action(lazy(launch, 'resume'));
  withStorageFlags(program.command('stop'))
    .summary('stop a campaign, wherever it runs')
    .description('Stops the coordinator and the workers. Running trials are ended, and run again on resume.')
    .argument(...CAMPAIGN)
    .option('--drain', 'let running trials finish first')
    .action(lazy(() => import('./commands/manage.js'), 'stop'));
}

function addLooking(program: Command): void {
  const look = () => import('./commands/look.js');
  withStorageFlags(program.command('status'))
    .description("show a campaign's progress and best trial")
    .argument(...CAMPAIGN)
    .option('--json', 'print one JSON object')
    .action(lazy(look, 'status'));
  withStorageFlags(program.command('list'))
    .description('list the campaigns in Redis or in ./.gpso')
    .option('--json', 'print a JSON array')
    .action(lazy(look, 'list'));
  withStorageFlags(program.command('logs'))
    .description("show the end of a trial's output, wherever it ran")
    .argument(...CAMPAIGN)
    .argument('<trial>', "the trial's id", wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .action(lazy(look, 'logs'));
  withStorageFlags(program.command('export'))
    .description('write the trials to standard output')
    .argument(...CAMPAIGN)
    .addOption(new Option('--format <format>', 'how to write them').choices(['csv', 'json']).default('csv'))
    .action(lazy(look, 'exportTrials'));
  const pages = () => import('./commands/dashboard.js');
  withDashboardFlags(withStorageFlags(program.command('dashboard')))
    .description('serve a live, read-only page of a campaign, or of all')
    .argument('[campaign]', "the campaign's file or name (default: all in Redis or in ./.gpso)")
    .action(lazy(pages, 'dashboard'));
  withStorageFlags(program.command('report'))
    .description("write the dashboard's views to one HTML file")
    .argument(...CAMPAIGN)
    .option('-o, --out <file>', 'the file to write', 'report.html')
    .action(lazy(pages, 'report'));
}

function addKeeping(program: Command): void {
  const manage = () => import('./commands/manage.js');
  withStorageFlags(program.command('backup'))
    .description('write a whole campaign to one file')
    .argument(...CAMPAIGN)
    .option('-o, --out <file>', 'the file to write (default: NAME.backup.jsonl)')
    .action(lazy(manage, 'backup'));
  withStorageFlags(program.command('restore'))
    .description('recreate a campaign from a backup, in a folder or in Redis')
    .argument('<backup>', 'a file that "gpso backup" wrote')
    .option('--name <name>', 'restore it under another name')
    .action(lazy(manage, 'restore'));
  withStorageFlags(program.command('delete'))
    .description('remove a campaign and all its results')
    .argument(...CAMPAIGN)
    .option('-y, --yes', 'do not ask first at a terminal')
    .action(lazy(manage, 'remove'));
}
