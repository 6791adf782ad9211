import type { ShownTrial } from '../../protocol.js';
import type { ShownCampaign } from '../campaign.js';
import { Card, type DashboardView } from '../card.js';
import { button, Dropdown, fill, h, scrollRegion } from '../dom.js';
import { truncateText } from '../format.js';
import { Pager } from '../pager.js';
import { isPrinting } from '../printing.js';
import { statusOf } from '../trial-facts.js';
import { columnsOf, type TrialColumn } from './columns.js';

const ROWS_PER_PAGE = 15;
const MAX_COLUMNS_ACROSS_PAPER = 10;
/** This many cells fill a few hundred sheets, and more would stall the browser. */
const MAX_CELLS_IN_PRINT = 100_000;
const collator = new Intl.Collator(undefined, { numeric: true });

type TrialFilter = [name: string, keeps: (trial: ShownTrial) => boolean];

export class TrialTableView implements DashboardView {
  readonly element: HTMLElement;
  private readonly headerRow = h('tr');
  private readonly body = h('tbody');
  /** In print, the columns that do not fit across the paper follow in further tables. */
  private readonly furtherTables = h('div');
  private readonly pager = new Pager('Trials', ROWS_PER_PAGE, () => this.refresh());
  private readonly filter = new Dropdown('Show', (filter) => this.updateState({ filter }));
  private readonly card: Card;
  private state = { key: 'id', descending: true, filter: 0, text: '' };

  constructor(
    private readonly campaign: ShownCampaign,
    private readonly refresh: () => void,
  ) {
    const table = h('table', { class: 'trials' }, h('thead', {}, this.headerRow), this.body);
    this.card = new Card('table', 'All trials', scrollRegion('Trials', table, this.furtherTables), this.pager.element);
    this.element = this.card.element;
    const search = h('input', { type: 'search', placeholder: 'id, reason, choice, worker' });
    search.addEventListener('input', () => this.updateState({ text: search.value.trim().toLowerCase() }));
    fill(this.card.controlBar, this.filter.element, h('label', { class: 'control' }, h('span', {}, 'Find'), search));
  }

  inputs(): unknown[] {
    const { revision, overview } = this.campaign;
    return [revision, this.state, ...this.pager.redrawInputs, overview.state === 'running' && overview.now];
  }

  render(): void {
    const { campaign, state, card } = this;
    if (campaign.trials.length === 0) {
      card.showEmpty('No trial has been proposed yet.');
      return;
    }
    const columns = columnsOf(campaign);
    const rows = sortedByColumn(
      this.filteredTrials(),
      columns.find(({ key }) => key === state.key) ?? columns[0],
      state.descending,
    );
    const shown = this.pager.select(rows, Math.floor(MAX_CELLS_IN_PRINT / columns.length));
    const rowsOf = (group: TrialColumn[]) =>
      shown.map((trial) =>
        h(
          'tr',
          { 'data-trial': trial.id },
          ...group.map(({ cell, numeric }) => h('td', { class: numeric && 'numeric' }, cell(trial))),
        ),
      );
    const headerCells = (group: TrialColumn[]) => group.map((column) => this.sortableHeaderCell(column));
    const [first, ...further] = isPrinting() ? groupsThatFitPaper(columns) : [columns];
    fill(this.headerRow, ...headerCells(first));
    fill(this.body, ...rowsOf(first));
    fill(
      this.furtherTables,
      ...further.map((group) =>
        h(
          'table',
          { class: 'trials' },
          h('thead', {}, h('tr', {}, ...headerCells(group))),
          h('tbody', {}, ...rowsOf(group)),
        ),
      ),
    );
    card.show(['Choose a heading to sort by it, and a trial to see its exact values and the end of its output.']);
  }

  private filteredTrials(): ShownTrial[] {
    const { trials, overview } = this.campaign;
    const best = new Set(overview.bestIds);
    const filters: TrialFilter[] = [
      ['all', () => true],
      ['Pareto front', ({ id }) => overview.objectives.length > 1 && best.has(id)],
      ...['completed', 'failed', 'infeasible', 'running', 'pending', 'discarded', 'outside', 'unrepeatable'].map(
        (word): TrialFilter => [word, (trial) => statusOf(trial) === word],
      ),
      ['imported', ({ origin }) => origin === 'observed'],
      ['added', ({ added }) => added === true],
      ['retried', ({ reruns }) => reruns !== undefined],
    ];
    const { filter, text } = this.state;
    const offered = [...filters.entries()].filter(([index, [, keeps]]) => index === filter || trials.some(keeps));
    this.filter.setOptions(
      offered.map(([index, [name]]) => [index, name]),
      filter,
    );
    const mentions = ({ id, reason, worker, params }: ShownTrial) =>
      /^\d+$/.test(text)
        ? id === Number(text)
        : [reason, worker, ...Object.values(params)].some(
            (value) => typeof value === 'string' && value.toLowerCase().includes(text),
          );
    return trials.filter((trial) => filters[filter][1](trial) && (text === '' || mentions(trial)));
  }

  private sortableHeaderCell({ key, title, numeric, descending = false }: TrialColumn): HTMLElement {
    const order = this.state.descending ? 'descending' : 'ascending';
    const sort = () =>
      this.updateState({ key, descending: this.state.key === key ? !this.state.descending : descending });
    const attributes = { scope: 'col', class: numeric && 'numeric', 'aria-sort': this.state.key === key && order };
    return h('th', attributes, button({ 'data-key': key, title }, sort, truncateText(title, 28)));
  }

  private updateState(changes: Partial<TrialTableView['state']>): void {
    this.state = { ...this.state, ...changes };
    this.pager.pageIndex = 0;
    this.refresh();
  }
}

/** Splits the columns evenly into groups, each of which starts with the trial's id. */
function groupsThatFitPaper([id, ...others]: TrialColumn[]): TrialColumn[][] {
  const count = Math.ceil(others.length / (MAX_COLUMNS_ACROSS_PAPER - 1));
  const edge = (group: number) => Math.floor((group * others.length) / count);
  return Array.from({ length: count }, (_, group) => [id, ...others.slice(edge(group), edge(group + 1))]);
}

function sortedByColumn(trials: ShownTrial[], { value }: TrialColumn, descending: boolean): ShownTrial[] {
  const keyed = trials.map((trial) => ({ trial, key: value(trial) }));
  keyed.sort(({ key: a }, { key: b }) => {
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    const order = typeof a === 'number' && typeof b === 'number' ? a - b : collator.compare(String(a), String(b));
    return descending ? -order : order;
  });
  return keyed.map(({ trial }) => trial);
}
