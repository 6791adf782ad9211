import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Painter } from '../../src/dashboard/page/painter.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function painterOf(needs) {
  const drawn = [];
  const viewOf = (name) => ({ name, data: 0, inputs: () => [views[name].data], render: () => drawn.push(name) });
  const views = Object.fromEntries(Object.keys(needs).map((name) => [name, viewOf(name)]));
  return { drawn, views, painter: new Painter(Object.values(views), ({ name }) => needs[name]) };
}

test('views that can wait are drawn after the others, without being asked for again', async () => {
  const { painter, drawn } = painterOf({ below: 'soon', hidden: 'none', top: 'now' });
  const first = painter.draw().then(() => [...drawn]);
  await vi.runAllTimersAsync();
  expect([await first, drawn]).toEqual([['top'], ['top', 'below']]);
});

test('a view that the user changes goes before those that are still waiting', async () => {
  const { painter, drawn, views } = painterOf({ first: 'soon', second: 'soon', table: 'now' });
  const click = () => {
    views.table.data++;
    void painter.draw();
  };
  views.first.render = () => {
    drawn.push('first');
    setTimeout(click);
  };
  void painter.draw();
  await vi.runAllTimersAsync();
  expect(drawn).toEqual(['table', 'first', 'table', 'second']);
});

test('only views whose inputs changed are drawn again, and printing draws every view', async () => {
  const { painter, drawn, views } = painterOf({ steady: 'now', changing: 'now', hidden: 'none' });
  for (const data of [1, 1, 2]) {
    views.changing.data = data;
    void painter.draw();
    await vi.runAllTimersAsync();
  }
  painter.drawAllAtOnce();
  expect(drawn).toEqual(['steady', 'changing', 'changing', 'hidden']);
});
