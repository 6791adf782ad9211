// Axes and marks that the charts share.
import type { CustomSeriesRenderItemAPI, CustomSeriesRenderItemReturn } from 'echarts';
import type { ScatterSeriesOption } from 'echarts/charts';
import type { ChartContext, Layer } from './chart.js';
import { truncateText } from './format.js';
import type { Tick, TitledScale } from './scale.js';
import type { Palette } from './theme.js';

const MAX_LABEL_CHARACTERS = 16;
export const CHARACTER_WIDTH_PX = 6.8;

export const CROSS_SYMBOL = 'path://M0 2L2 0L5 3L8 0L10 2L7 5L10 8L8 10L5 7L2 10L0 8L3 5Z';

export function axisOptions(ticks: Tick[], name: string, colours: Palette, labelLength = MAX_LABEL_CHARACTERS) {
  const inside = ticks.filter(({ at }) => at >= 0 && at <= 1);
  const customValues = inside.map(({ at }) => at);
  const labelAt = (place: number) => inside.find(({ at }) => Math.abs(at - place) < 1e-9)?.label ?? '';
  return {
    type: 'value' as const,
    min: 0,
    max: 1,
    name: truncateText(name, 44),
    nameLocation: 'middle' as const,
    nameGap: 26,
    nameTextStyle: { color: colours.ink, fontSize: 12 },
    axisLine: { show: true, onZero: false, lineStyle: { color: colours.line } },
    axisTick: { show: true, customValues, length: 4, lineStyle: { color: colours.line } },
    splitLine: { lineStyle: { color: colours.grid } },
    axisLabel: {
      customValues,
      color: colours.muted,
      fontSize: 11,
      hideOverlap: true,
      formatter: (place: number) => truncateText(labelAt(place), labelLength),
    },
  };
}

/** Estimates the width in pixels of the longest tick label. */
export const widestLabelPx = (ticks: Tick[], most = MAX_LABEL_CHARACTERS): number =>
  CHARACTER_WIDTH_PX * ticks.reduce((longest, { label }) => Math.max(longest, Math.min(most, label.length)), 1);

type AxisTitleAndTicks = Omit<TitledScale, 'at'>;

export function axesAndGridOf(
  x: AxisTitleAndTicks,
  y: AxisTitleAndTicks,
  { width, colours }: ChartContext,
  yTicks = 5,
) {
  const upwards = y.ticks(yTicks);
  const gap = widestLabelPx(upwards) + 14;
  const left = gap + 18;
  const along = x.ticks(Math.min(8, Math.max(3, Math.round((width - left) / 80))));
  return {
    grid: { left, right: 16, top: 12, bottom: 44, outerBoundsMode: 'none' },
    xAxis: axisOptions(along, x.title, colours),
    yAxis: { ...axisOptions(upwards, y.title, colours), nameGap: gap },
  };
}

export interface DotStyle {
  colour: string;
  size: number;
  symbol?: string;
  outline?: string;
  hollow?: boolean;
  opacity?: number;
}

export function dotLayer(data: number[][], { colour, size, symbol, outline, hollow, opacity = 1 }: DotStyle): Layer {
  const itemStyle = hollow
    ? { color: 'transparent', borderColor: colour, borderWidth: 1.3, opacity }
    : { color: colour, borderColor: outline, borderWidth: outline ? 1 : 0, opacity };
  // ECharts' large mode draws all dots as one path: fast, but with no outlines, and quadratic in time for crosses.
  const large = data.length > 1000 && symbol !== CROSS_SYMBOL;
  const series: ScatterSeriesOption = {
    type: 'scatter',
    data,
    symbol: symbol ?? 'circle',
    symbolSize: large ? Math.min(size, 4.5) : size,
    itemStyle: large ? { color: colour, opacity: opacity / 2 } : itemStyle,
    large,
    largeThreshold: 0,
    clip: false,
  };
  return { series };
}

export const bestDotStyle = (colours: Palette): DotStyle => ({
  colour: colours.best,
  size: 15,
  symbol: 'diamond',
  outline: colours.card,
});

export function lineLayer(data: number[][], color: string, style: { width: number; type?: 'dashed' }): Layer {
  return { series: { type: 'line', data, showSymbol: false, lineStyle: { color, ...style } } };
}

export const dashedLayer = (data: number[][], colour: string): Layer =>
  lineLayer(data, colour, { width: 1, type: 'dashed' });

/** These give the two ends of a line that crosses the whole plot. */
export const horizontalLine = (y: number): number[][] => [0, 1].map((x) => [x, y]);
export const verticalLine = (x: number): number[][] => [0, 1].map((y) => [x, y]);

export const rectangle = (left: number, bottom: number, right: number, top: number): number[][] => [
  [left, bottom],
  [right, bottom],
  [right, top],
  [left, top],
];

/** A layer that draws one custom shape. `pixel` converts the axes' coordinates to those of the canvas. */
export function shapeLayer(render: (pixel: (x: number, y: number) => number[]) => CustomSeriesRenderItemReturn): Layer {
  const renderItem = (_: unknown, api: CustomSeriesRenderItemAPI) => render((x, y) => api.coord([x, y]));
  return { series: { type: 'custom', data: [[0.5, 0.5]], encode: { x: -1, y: -1 }, clip: true, renderItem } };
}

/** Draws a step line by hand, because the step lines of ECharts cut corners where points are close. */
export function stepLineLayer(points: number[][], stroke: string, lineWidth: number): Layer {
  const corners = points.flatMap(([x, y], k) => [
    [x, points[Math.max(0, k - 1)][1]],
    [x, y],
  ]);
  return strokes(corners.length > 0 ? [corners] : [], { stroke, lineWidth });
}

/** Any number of polylines, as one path. */
export function strokes(
  lines: number[][][],
  style: {
    stroke?: string;
    fill?: string;
    opacity?: number;
    lineWidth?: number;
    lineJoin?: 'round';
    lineDash?: number[];
  },
): Layer {
  return shapeLayer((pixel) => ({
    type: 'path',
    shape: { pathData: lines.map((points) => `M${points.map(([x, y]) => pixel(x, y).join(' ')).join('L')}`).join('') },
    style: { fill: 'none', lineWidth: 1, ...style },
  }));
}
