import { type Command, Option } from 'commander';
import { wholeNumber, withStorageFlags, withDashboardFlags } from '../flags.js';
import { CAMPAIGN, lazy } from './common.js';

export function addInspectCommands(program: Command): void {
  const inspect = () => import('../commands/inspect.js');
  withStorageFlags(program.command('status'))
    .description("show a campaign's progress and best trial")
    .argument(...CAMPAIGN)
    .option('--json', 'print one JSON object')
    .action(lazy(inspect, 'status'));
  withStorageFlags(program.command('list'))
    .description('list the campaigns in Redis or in ./.gpso')
    .option('--json', 'print a JSON array')
    .action(lazy(inspect, 'list'));
  withStorageFlags(program.command('logs'))
    .description("show the end of a trial's output, wherever it ran")
    .argument(...CAMPAIGN)
    .argument('<trial>', "the trial's id", wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .action(lazy(inspect, 'logs'));
  withStorageFlags(program.command('export'))
    .description('write the trials to standard output')
    .argument(...CAMPAIGN)
    .addOption(new Option('--format <format>', 'how to write them').choices(['csv', 'json']).default('csv'))
    .action(lazy(inspect, 'exportTrials'));
  const pages = () => import('../commands/dashboard.js');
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
