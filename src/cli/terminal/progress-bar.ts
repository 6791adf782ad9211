import type { CampaignEvents } from '../../campaign/events.js';
import type { CampaignState } from '../../campaign/state.js';
import type { FitReport } from '../../search/inference/types.js';
import { fitStage } from './fit-summary.js';
import { shortNumber } from './text.js';

const REDRAW_INTERVAL_MS = 200;
const BAR_WIDTH = 24;
/** The estimate of the time left uses the durations of this many of the latest trials. */
const TRIALS_FOR_TIME_ESTIMATE = 50;

function roughDuration(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  if (seconds < 100) return `${seconds}s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 100 ? `${minutes}m` : `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}

/** The bar takes the terminal's last line, below the log, and is redrawn in place. */
export class ProgressBar {
  private state: CampaignState | null = null;
  private slotCounts = { slots: 0, busy: 0 };
  private fitReport: FitReport | null = null;
  private readonly timer = setInterval(() => this.draw(), REDRAW_INTERVAL_MS);

  constructor(
    private readonly terminal: NodeJS.WriteStream,
    events: CampaignEvents,
  ) {
    events.on('leading', ({ state }) => (this.state = state));
    events.on('fleet', (fleet) => (this.slotCounts = fleet));
    events.on('fitReported', ({ report }) => (this.fitReport = report));
    events.on('leaseLost', () => this.hide());
  }

  /** Clears the bar so that a log line can be printed. The next redraw puts it back. */
  erase(): void {
    if (this.state) this.terminal.write('\r\x1b[K');
  }

  close(): void {
    clearInterval(this.timer);
    this.hide();
  }

  private hide(): void {
    this.erase();
    this.state = null;
  }

  private draw(): void {
    if (!this.state) return;
    const { evaluations, budget, failed, leaders } = this.state;
    const { slots, busy } = this.slotCounts;
    const best = leaders.at(0)?.value ?? null;
    const facts = [
      `${evaluations}/${budget}`,
      fitStage(this.fitReport, this.state) ??
        (leaders.length > 1 ? `front ${leaders.length}` : best !== null && `best ${shortNumber(best)}`),
      slots > 0 ? `${busy}/${slots} busy` : 'no workers',
      this.timeLeft(this.state),
      failed > 0 && `${failed} failed`,
    ];
    const text = facts.filter(Boolean).join('  ');
    const columns = (this.terminal.columns || 80) - 1;
    const width = Math.max(0, Math.min(BAR_WIDTH, columns - text.length - 1));
    const bar = '█'.repeat(Math.floor((width * evaluations) / budget)).padEnd(width, '░');
    this.terminal.write(`\r${`${bar} ${text}`.trimStart().slice(0, columns)}\x1b[K`);
  }

  /** Estimates the time left as remaining trials × mean duration of recent trials / busy slots. */
  private timeLeft({ trials, budget, evaluations, stop, elapsed }: CampaignState): string | false {
    const recent = trials
      .slice(-TRIALS_FOR_TIME_ESTIMATE - this.slotCounts.slots)
      .flatMap(({ execution }) => execution ?? []);
    if (recent.length === 0 || this.slotCounts.slots === 0) return false;
    const meanDuration = recent.reduce((sum, { startedAt, endedAt }) => sum + endedAt - startedAt, 0) / recent.length;
    // For trials under a second, the coordinator may be the bottleneck, so the campaign's overall rate is used if
    // slower.
    const timePerTrial = Math.max(
      meanDuration / Math.max(1, this.slotCounts.busy),
      meanDuration < 1000 ? elapsed / evaluations : 0,
    );
    return `${roughDuration(Math.max(0, Math.min(timePerTrial * (budget - evaluations), (stop.after ?? Infinity) - elapsed)))} left`;
  }
}
