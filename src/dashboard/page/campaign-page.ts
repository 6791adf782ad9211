import type { Board } from './board.js';
import { Campaign } from './campaign.js';
import { fill, h } from './dom.js';
import { emptyState, type Shell } from './shell.js';
import { poll, Trouble, type Source } from './source.js';

/** The browser may share its processor with the simulations, so the page rests in proportion to its drawing. */
const REST = { least: 2000, most: 9000, timesCost: 100 };

export function showCampaign(shell: Shell, source: Source): Promise<unknown> {
  let board: Board | undefined;
  let current = false;
  document.addEventListener('visibilitychange', () => (current = false));
  const step = async () => {
    const earned = REST.timesCost * (board?.painter.takeRedrawingTime() ?? 0);
    const rest = current ? Math.round(Math.min(REST.most, Math.max(REST.least, earned))) : 0;
    current = true;
    try {
      // The server prepares its first answer while the charts' code is set up.
      const [update, { Board }] = await Promise.all([
        source.update(board?.campaign.cursor ?? '', rest),
        import('./board.js'),
      ]);
      if (board && !board.campaign.isSameAs(update)) {
        location.reload();
        return;
      }
      if (board) board.campaign.apply(update);
      else board = new Board(shell, new Campaign(source, update));
      shell.notify();
      board.refresh();
    } catch (error) {
      current = false;
      explain(shell, error, board?.campaign);
    }
  };
  return source.live ? poll(step) : step();
}

function explain(shell: Shell, error: unknown, shown?: Campaign): void {
  const kind = error instanceof Trouble ? error.kind : undefined;
  const command = (text: string) => h('code', {}, text);
  if (kind === 'missing' && !shown) {
    const advice = [' Start it with ', command('gpso run'), ' and it will appear here.'];
    fill(shell.main, emptyState('Waiting for the campaign', (error as Trouble).message, ...advice));
    shell.notify();
  } else if (kind === 'missing') {
    shell.notify(h('strong', {}, 'This campaign has been deleted.'), ' What you see is its last known state.');
  } else if (kind === 'disconnected' && ['completed', 'stopped', 'failed'].includes(shown?.overview.state ?? '')) {
    const advice = [
      ' For logs and further maps, start ',
      command('gpso dashboard'),
      ' or write a ',
      command('gpso report'),
      '.',
    ];
    shell.notify(h('strong', {}, 'The campaign has ended, and its dashboard has closed.'), ...advice);
  } else shell.complain(error, shown?.overview.now);
}
