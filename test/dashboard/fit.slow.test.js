/* global document, dispatchEvent */
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { largeFit, LINE, LOOSE, RESIDUALS_ONLY, SEVERAL_SERIES } from './fits.js';
import { addressOf } from './served.js';
import { onBothBackends, sharedRedis } from '../support/backends.js';
import { Project } from '../support/project.js';
import { until } from '../support/wait.js';
import { drawn } from './browser.js';
import { sharedBrowser } from './visit.js';

const visit = sharedBrowser();
/** A sheet of A4, less margins of 1 cm. */
const A4_WIDTH_PX = 718;
const CHARTS = ['correlations', 'series', 'residuals', 'marginals', 'pairs'];

async function visitReport([campaign, setup], options) {
  const project = new Project(campaign, setup);
  const summary = await project.gpso('run', '--json').json();
  await project.gpso('report').output();
  return { summary, ...(await visit(pathToFileURL(project.path('report.html')).href, { offline: true, ...options })) };
}

/** The tooltip in the middle of a view's first chart. Scrolling hides it, so the pointer may have to come again. */
const tooltipOf = (page, id) =>
  until(async () => {
    await page.locator(`#${id} canvas`).first().hover();
    return (await page.locator('.tip').isVisible()) && page.locator('.tip').innerText();
  });

/** The labels of the regions whose content is wider than they are. */
const cutOff = (page, selector) =>
  page
    .locator(selector)
    .evaluateAll((all) => all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.ariaLabel));

describe.each(onBothBackends(sharedRedis()))('on the %s backend', (_, newProject) => {
  test('an open page gets the model first, and then the estimates that status gives', async () => {
    const project = newProject(...LINE);
    await project.gpso('run', '--budget', 1).output();
    const { page, sees, errors } = await visit(await addressOf(project.start('dashboard', '--port', 0)));
    await sees('#estimates .empty', 'no estimates yet');
    expect(await tooltipOf(page, 'series')).toMatch(/observed \S+\s+model \S+$/);

    const { estimates } = await project.gpso('run', '--budget', 80, '--json').json();
    await sees('#estimates .badge', /^converged$/);
    await sees('.title .badge', 'completed');
    const cells = await page.locator('#estimates tbody tr:last-child td').allInnerTexts();
    const { value, standardError, low, high } = estimates.b;
    expect([cells[0], cells[1], ...cells[2].split(' to ')].map(Number)).toEqual(
      [value, standardError, low, high].map((figure) => expect.closeTo(figure, 2)),
    );
    for (const id of CHARTS) await drawn(page, id);
    expect(await tooltipOf(page, 'correlations')).toMatch(/a and b\s+correlation -0\.85/);
    await sees('#series .legend', '95% band');
    expect(await tooltipOf(page, 'marginals')).toMatch(/^a = \S+ to \S+\s+\d+% of the draws$/);
    await sees('#pairs .figures', 'strong dependence');
    expect(await page.locator('#posterior .badge').allInnerTexts()).toEqual(['approximate', 'approximate']);
    expect(errors).toEqual([]);
  });
});

test('several series, with dates, gaps and log scales, fit a phone and stay text', async () => {
  const { page, sees, errors } = await visitReport(SEVERAL_SERIES, { viewport: { width: 360, height: 700 } });
  await sees('#series .figures', '<b>flow</b>43 observations');
  await sees('#series .guide', 'breaks at gaps');
  for (const id of CHARTS) await drawn(page, id);
  expect(await tooltipOf(page, 'series')).toMatch(/^date = 2024-\d\d-\d\d\s+observed \S+ ± 1\s+model \S+\s+95% band/);
  await page.locator('#residuals').getByRole('button', { name: 'Next' }).click();
  await sees('#residuals .rows', 'Series 7–8 of 8');
  expect(await tooltipOf(page, 'residuals')).toContain('ln(model / observed)');
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  expect(await cutOff(page, '#estimates .scroller')).toEqual([]);
  expect([await page.locator('main b').count(), errors]).toEqual([0, []]);
});

test('without observations there are residuals, and the warnings stand above the estimates', async () => {
  const { page, sees, errors, summary } = await visitReport(RESIDUALS_ONLY, { colorScheme: 'dark' });
  await drawn(page, 'residuals');
  await sees('#estimates tr:has(.name:text-is("c"))', 'see warning');
  const { warnings } = summary.fit;
  expect(warnings.map(({ kind }) => kind)).toEqual(expect.arrayContaining(['bound', 'unidentifiable']));
  expect(await page.locator('#estimates li').allInnerTexts()).toEqual(warnings.map(({ message }) => message));
  expect(await page.locator('main').innerText()).not.toMatch(/NaN|undefined|Infinity|null/);
  expect([await page.locator('#series').count(), errors]).toEqual([0, []]);
});

test('a known posterior, with notes, a choice and a prediction, is whole on a phone and stays text', async () => {
  const { page, sees, errors, summary } = await visitReport(LOOSE, { viewport: { width: 390, height: 800 } });
  const { estimates, predictions, fit } = summary;
  await drawn(page, 'pairs');
  expect(await page.locator('#posterior .badge').allInnerTexts()).toEqual(['known', 'known']);
  expect(await page.locator('#posterior > header p').innerText()).toBe(fit.posterior.message);
  const notes = Object.values({ ...estimates, ...fit.choices }).flatMap(({ note }) => note ?? []);
  expect(await page.locator('#estimates .note').allInnerTexts()).toEqual(notes);
  await sees('#estimates tr:has-text("that_is_unused")', 'no limit from the data');
  await sees('#estimates td', /^(straight or <b>nearly<\/b>|<b>nearly<\/b> or straight)/);
  const { low, high } = predictions['<b>later</b>'];
  const shown = await page.locator('#predictions tr:has-text("<b>later</b>") td:last-child').innerText();
  expect(shown.split(' to ').map(Number)).toEqual([low, high].map((end) => expect.closeTo(end, 1)));
  await page.getByRole('img', { name: /^Draws of cells: .* The fullest bar is cells = 1[01], with \d+%/ }).waitFor();
  expect(await cutOff(page, '#fit .scroller')).toEqual([]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
  expect([await page.locator('main b').count(), errors]).toEqual([0, []]);
});

test('64 parameters and 30,000 observations are drawn, thinned, and print whole', async () => {
  const { page, sees, errors, summary } = await visitReport(largeFit());
  await sees('#series .figures', '30,000 observations');
  await sees('#series .guide', 'thinned');
  for (const id of CHARTS) await drawn(page, id);
  const counts = (...selectors) => Promise.all(selectors.map((selector) => page.locator(selector).count()));
  expect(await counts('#estimates tbody th', '#marginals canvas', '#pairs canvas')).toEqual([64, 24, 12]);
  // Only the peaks next to each other overlap much.
  const [first, second] = (await page.locator('#pairs strong').first().innerText()).match(/\d+/g);
  expect(second - first).toBe(1);
  await page.locator('#pairs').getByLabel('Across').selectOption('height60');
  await page.locator('#pairs').getByLabel('Up').selectOption('height3');
  await sees('#pairs .panels > :first-child', /height60 and height3little dependence/);

  await page.setViewportSize({ width: A4_WIDTH_PX, height: 1000 });
  await page.emulateMedia({ media: 'print' });
  await page.evaluate(() => dispatchEvent(new Event('beforeprint')));
  const printed = await counts('#marginals canvas', '#table table:has([title="height64"]) tbody tr');
  expect(printed).toEqual([64, summary.evaluations]);
  expect(await cutOff(page, '#estimates .scroller, #table .scroller')).toEqual([]);
  await page.evaluate(() => dispatchEvent(new Event('afterprint')));
  expect([await counts('#marginals canvas', '#table tbody tr'), errors]).toEqual([[24, 15], []]);
});
