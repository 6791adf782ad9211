import type { ShownCampaign } from './campaign.js';
import type { DashboardView } from './card.js';
import { Dropdown, fill, h, type DomChild } from './dom.js';
import { countOf, grouped } from './format.js';
import { watchPrinting } from './printing.js';
import { RenderScheduler, type RenderPriority } from './render-scheduler.js';
import type { PageShell } from './shell.js';
import { RequestError } from './source.js';
import { bestParametersView } from './views/best.js';
import { steeringChangesView } from './views/changes.js';
import { convergenceView } from './views/convergence.js';
import { correlationsView } from './views/fit/correlations.js';
import { estimatesView } from './views/fit/estimates.js';
import { predictionsView } from './views/fit/predictions.js';
import { residualsView } from './views/fit/residuals.js';
import { seriesView } from './views/fit/series.js';
import { headlineView } from './views/headline.js';
import { importanceView } from './views/importance.js';
import { SurrogateMapView } from './views/map.js';
import { parallelCoordinatesView } from './views/parallel.js';
import { paretoView } from './views/pareto.js';
import { marginalsView } from './views/posterior/marginals.js';
import { pairsView } from './views/posterior/pairs.js';
import { describePosterior } from './views/posterior/status.js';
import { slicesView } from './views/slices.js';
import { TrialTableView } from './views/table.js';
import { timelineView } from './views/timeline.js';
import { TrialDialog } from './views/trial.js';
import { validationView } from './views/validation.js';

/** Lays out the views, and keeps up to date those that are in or near the viewport. */
export class PageLayout {
  private readonly views: DashboardView[] = [];
  readonly scheduler = new RenderScheduler(this.views, (view, drawnBefore) => this.renderPriorityOf(view, drawnBefore));
  private readonly nearViewport = new Set<Element>();
  private readonly surrogateCaption = h('p');
  private readonly posteriorCaption = h('p');
  private readonly scaleDropdown: Dropdown;
  private readonly surrogateSection: HTMLElement;
  private readonly trialDialog: TrialDialog;
  private isFetchingAnalysis = false;
  /** The value of `campaign.resultsRevision` when the analysis last covered every result. */
  private analysedRevision?: number;

  constructor(
    shell: PageShell,
    readonly campaign: ShownCampaign,
  ) {
    const refresh = () => this.refresh();
    const several = campaign.overview.objectives.length > 1;
    this.scaleDropdown = new Dropdown('Scale', (index) => this.choose(() => (campaign.logChosen = index === 1)));
    const names = campaign.overview.objectives.map(({ name }) => name);
    const objective = new Dropdown('Objective', (index) => this.choose(() => this.selectObjective(index)), names);
    const headline = headlineView(campaign, several && objective.element, this.scaleDropdown.element);
    this.views.push(headline);
    const table = new TrialTableView(campaign, refresh);
    const { fitting } = campaign.overview;
    const sections = [
      ...(fitting ? this.addFitSections() : []),
      this.addSection(
        fitting ? 'Search' : 'Overview',
        undefined,
        several && paretoView(campaign),
        convergenceView(campaign),
        bestParametersView(campaign),
        steeringChangesView(campaign),
      ),
      (this.surrogateSection = this.addSection(
        'Surrogate',
        this.surrogateCaption,
        campaign.axes.length > 1 && new SurrogateMapView(campaign, refresh),
        importanceView(campaign, refresh),
        validationView(campaign),
        slicesView(campaign, refresh),
      )),
      this.addSection('Trials', undefined, parallelCoordinatesView(campaign), table),
      this.addSection('Workers', undefined, timelineView(campaign, refresh)),
    ];
    // The table is quick to draw and is the first thing that users click, so it goes before the charts.
    this.views.splice(1, 0, ...this.views.splice(this.views.indexOf(table), 1));
    this.trialDialog = new TrialDialog(campaign);
    fill(shell.main, headline.element, ...sections, this.trialDialog.element);
    fill(shell.navigation, ...sections.map(({ id, ariaLabel }) => h('a', { href: `#${id}` }, ariaLabel)));
    this.watchVisibility([this.surrogateSection, ...this.views.map(({ element }) => element)]);
    watchPrinting(() => this.scheduler.drawAllAtOnce());
  }

  refresh(): void {
    this.scaleDropdown.setOptions([...['linear', 'log'].entries()], Number(this.campaign.usesLogScale));
    this.trialDialog.refresh();
    fill(this.posteriorCaption, describePosterior(this.campaign));
    // Draw before asking for a surrogate, because the server's fit may compete with the browser for the processor.
    void this.scheduler.drawUrgentViews().finally(() => this.fetchAnalysisIfStale());
  }

  private addFitSections(): HTMLElement[] {
    const { campaign } = this;
    const refresh = () => this.refresh();
    return [
      this.addSection(
        'Fit',
        undefined,
        estimatesView(campaign),
        correlationsView(campaign),
        predictionsView(campaign),
        campaign.overview.fitting === 'observations' && seriesView(campaign, refresh),
        residualsView(campaign, refresh),
      ),
      this.addSection(
        'Posterior',
        this.posteriorCaption,
        marginalsView(campaign, refresh),
        campaign.axes.length > 1 && pairsView(campaign, refresh),
      ),
    ];
  }

  private addSection(title: string, note: DomChild, ...offered: (DashboardView | false)[]): HTMLElement {
    const views = offered.filter((view) => view !== false);
    this.views.push(...views);
    const cards = h('div', { class: 'cards' }, ...views.map(({ element }) => element));
    return h(
      'section',
      { id: title.toLowerCase(), 'aria-label': title },
      h('header', {}, h('h2', {}, title), note),
      cards,
    );
  }

  private watchVisibility(elements: Element[]): void {
    const moved = (entries: IntersectionObserverEntry[]) => {
      for (const { target, isIntersecting } of entries) this.nearViewport[isIntersecting ? 'add' : 'delete'](target);
      this.refresh();
    };
    const observer = new IntersectionObserver(moved, { rootMargin: '100px' });
    for (const element of elements) observer.observe(element);
  }

  private choose(change: () => unknown): void {
    change();
    this.refresh();
  }

  private selectObjective(objective: number): void {
    this.campaign.objectiveIndex = objective;
    this.campaign.logChosen = this.campaign.analysis = this.analysedRevision = undefined;
  }

  /** An off-screen view is drawn once, and then not until the campaign stops running. */
  private renderPriorityOf(view: DashboardView, drawnBefore: boolean): RenderPriority {
    if (view.alwaysRender || this.nearViewport.has(view.element)) return 'now';
    if (drawnBefore && this.campaign.overview.state === 'running') return 'none';
    return view instanceof TrialTableView ? 'now' : 'soon';
  }

  /** The server fits a surrogate only when asked, so ask only while one is on view. */
  private async fetchAnalysisIfStale(): Promise<void> {
    const { campaign } = this;
    const { objectiveIndex, resultsRevision, analysis: known, rankedTrials } = campaign;
    const onView = this.nearViewport.has(this.surrogateSection) || !known || known.recommended !== undefined;
    if (
      this.isFetchingAnalysis ||
      this.analysedRevision === resultsRevision ||
      (!onView && campaign.overview.state === 'running')
    )
      return;
    this.isFetchingAnalysis = true;
    try {
      const analysis = await campaign.source.analysis(objectiveIndex, known?.version);
      // Ignore an analysis of another revision of the campaign, because it may have other axes than this page.
      if (
        objectiveIndex === campaign.objectiveIndex &&
        (!analysis || analysis.revision === campaign.overview.revision)
      ) {
        if (analysis !== undefined) campaign.analysis = analysis;
        if (campaign.analysis?.completed === rankedTrials.length || !campaign.source.live)
          this.analysedRevision = resultsRevision;
      }
      campaign.analysisError = undefined;
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      campaign.analysisError = `There is no surrogate to show. ${error.message}`;
    } finally {
      this.isFetchingAnalysis = false;
    }
    fill(this.surrogateCaption, describeSurrogate(campaign));
    if (objectiveIndex === campaign.objectiveIndex) await this.scheduler.drawUrgentViews();
    else this.refresh();
  }
}

function describeSurrogate({ analysis, objective, rankedTrials, overview }: ShownCampaign): string {
  if (!analysis) return '';
  const { completed, validation, displayOnly } = analysis;
  const modelled = validation?.modelled ?? completed;
  const data = `${modelled < completed ? `${grouped(modelled)} representatives of ` : ''}${countOf(completed, 'completed trial')}`;
  const lag =
    completed < rankedTrials.length && overview.state === 'running' ? ' It takes in newer ones from time to time.' : '';
  return `A Gaussian-process model of ${objective.name}, fitted to ${data}${displayOnly ? ', for display only' : ''}.${lag}`;
}
