import { writeFileSync } from 'node:fs';
import * as echarts from 'echarts';

const COLOURS = [
  '#0072b2',
  '#d55e00',
  '#009e73',
  '#cc79a7',
  '#e69f00',
  '#56b4e9',
  '#8c564b',
  '#777777',
  '#6a3d9a',
  '#b2b200',
];

/** Writes an SVG line chart. `series` maps each name to its [x, y] pairs; `x` and `y` are ECharts axis options. */
export function writePlot(path, { title, x, y, series }) {
  const chart = echarts.init(null, null, { renderer: 'svg', ssr: true, width: 720, height: 400 });
  const axis = (options) => ({ type: 'value', nameLocation: 'middle', nameGap: 34, ...options });
  chart.setOption({
    animation: false,
    backgroundColor: '#ffffff',
    color: COLOURS,
    title: { text: title, left: 'center', top: 8, textStyle: { fontSize: 15 } },
    legend: { orient: 'vertical', right: 8, top: 'middle' },
    grid: { left: 64, right: 150, top: 48, bottom: 56 },
    xAxis: axis(x),
    yAxis: axis(y),
    series: Object.entries(series).map(([name, data]) => ({
      name,
      data,
      type: 'line',
      symbol: 'circle',
      symbolSize: 8,
      showSymbol: data.length < 10,
      lineStyle: { type: data.length <= 2 ? 'dotted' : 'solid' },
    })),
  });
  writeFileSync(path, `${chart.renderToSVGString()}\n`);
  chart.dispose();
}
