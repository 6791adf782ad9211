import { type Command, Option } from 'commander';
import { MAX_DRAWS } from '../../search/limits.js';
import { OPTIONAL_CAMPAIGN_ARGUMENT, lazyAction } from './common.js';
import { wholeNumberParser, withStorageFlags, withDashboardFlags } from './flags.js';

export function addInspectCommands(program: Command): void {
  const inspect = () => import('../commands/inspect.js');
  withStorageFlags(program.command('status'))
    .description("show a campaign's progress, its best trial and a fit's estimates")
    .argument(...OPTIONAL_CAMPAIGN_ARGUMENT)
    .option('--json', 'print one JSON object')
    .action(lazyAction(inspect, 'status'));
  withStorageFlags(program.command('list'))
    .description('list the campaigns in Redis or in ./.gpso')
    .option('--json', 'print a JSON array')
    .action(lazyAction(inspect, 'list'));
  withStorageFlags(program.command('logs'))
    .description("show the end of a trial's output, wherever it ran")
    .usage('[options] [campaign] <trial>')
    .argument(...OPTIONAL_CAMPAIGN_ARGUMENT)
    .argument('[trial]', 'the trial\'s id, or "best"')
    .action(lazyAction(inspect, 'logs'));
  withStorageFlags(program.command('export'))
    .description("write the trials, or a fit's series or draws, to standard output")
    .argument(...OPTIONAL_CAMPAIGN_ARGUMENT)
    .addOption(new Option('--format <format>', 'how to write them').choices(['csv', 'json']).default('csv'))
    .option('--series', "of a fit: the best trial's model, the observations and the residuals")
    .addOption(
      new Option('--draws <count>', 'of a fit: that many draws from the posterior, with their predictions')
        .argParser(wholeNumberParser(1, MAX_DRAWS))
        .conflicts('series'),
    )
    .action(lazyAction(() => import('../commands/export.js'), 'exportCampaign'));
  const loadDashboard = () => import('../commands/dashboard.js');
  withDashboardFlags(withStorageFlags(program.command('dashboard')))
    .description('serve a live, read-only page of a campaign, or of all')
    .argument('[campaign]', "the campaign's file or name (default: all in Redis or in ./.gpso)")
    .action(lazyAction(loadDashboard, 'dashboard'));
  withStorageFlags(program.command('report'))
    .description("write the dashboard's views to one HTML file")
    .argument(...OPTIONAL_CAMPAIGN_ARGUMENT)
    .option('-o, --out <file>', 'the file to write, or - for standard output', 'report.html')
    .action(lazyAction(loadDashboard, 'report'));
}
