// Traffic over time: a stacked bar for each period, and a legend that reads one or all of them.

import {byId, make, show} from "./dom.js";
import {count, duration, moment, percent, size} from "./format.js";

const SOURCES = {local: "This node", peer: "Peers", origin: "Origins"};
// A young node's few periods are not stretched over the whole width.
const FEWEST_PERIODS = 24;
const ROUND_FIGURES =
  [2, 4, 6, 8, 10, 12, 16, 20, 30, 40, 60, 80, 100, 120, 160, 200, 300, 400, 600, 800, 1000];

const MEASURES = {
  bytes: {series: "bytes", format: size, axis: size, base: 1024},
  requests: {series: "requests", format: count, axis: count, base: 1000},
  ratio: {series: "requests", format: count, axis: share => `${100 * share}%`, isShare: true},
};

let status = null;
let chosen = null; // Counted back from the newest period.

const sum = values => values.reduce((total, value) => total + value, 0);
const totalOf = period => sum(Object.values(period));

function periodsOf(series) {
  const known = series.local.map((local, i) =>
    ({local, peer: series.peer[i], origin: series.origin[i]}));
  const missing = Math.max(FEWEST_PERIODS - known.length, 0);

  return [...Array(missing).fill({local: 0, peer: 0, origin: 0}), ...known];
}

// A round figure at or above `value`, whose half is round too.
function ceiling(value, base) {
  let unit = 1;

  while (value > 1000 * unit)
    unit *= base;
  return unit * ROUND_FIGURES.find(figure => figure * unit >= value);
}

function bar(period, top, isChosen) {
  return make(isChosen ? "div.period.chosen" : "div.period",
    Object.keys(SOURCES).filter(source => period[source] > 0).map(source => {
      const part = make(`div.${source}`);

      part.style.height = `${100 * period[source] / top}%`;
      return part;
    }));
}

function showLegend(periods, format, when) {
  const total = sum(periods.map(totalOf));

  show("legend", Object.entries(SOURCES).map(([source, label]) => {
    const value = sum(periods.map(period => period[source]));

    return (source !== "peer" || status.group) &&
      make("p", make(`span.swatch.${source}`), `${label} `, make("b", format(value)),
        total > 0 && make("span.quiet", ` · ${percent(value / total)}`));
  }), make("p.quiet", when));
}

function draw() {
  const view = byId("view").elements;
  const measure = MEASURES[view.measure.value];
  const range = status.history[view.range.value];
  const periods = periodsOf(range[measure.series]);
  const top = measure.isShare ? 1 : ceiling(Math.max(...periods.map(totalOf)), measure.base);
  const index = chosen === null ? null : Math.max(periods.length - 1 - chosen, 0);
  const startOf = i =>
    moment(range.end_ms - (periods.length - i) * range.step_s * 1000, range.step_s);

  show("chart",
    make("div.scale", [top, top / 2, 0].map(value => make("span", measure.axis(value)))),
    make("div.plot", periods.map((period, i) =>
      bar(period, measure.isShare ? totalOf(period) : top, i === index))),
    make("div.times", [startOf(0), "now"].map(text => make("span", text))));
  if (index === null)
    showLegend(periods, measure.format, `A bar is ${duration(range.step_s)}`);
  else
    showLegend([periods[index]], measure.format,
      `${duration(range.step_s)} from ${startOf(index)}`);
}

function choose(back) {
  const periods = byId("chart").querySelectorAll(".period").length;

  chosen = back === null ? null : Math.min(Math.max(back, 0), periods - 1);
  draw();
}

function onPointer(event) {
  const plot = byId("chart").querySelector(".plot");
  const box = plot.getBoundingClientRect();

  choose(Math.floor((box.right - event.clientX) / box.width * plot.children.length));
}

function onKey(event) {
  const step = {ArrowLeft: 1, ArrowRight: -1}[event.key];

  if (step)
    choose(chosen === null ? 0 : chosen + step);
}

export function startChart() {
  const chart = byId("chart");

  byId("view").onchange = () => choose(null);
  chart.onpointermove = chart.onclick = onPointer;
  chart.onpointerleave = chart.onblur = () => choose(null);
  chart.onkeydown = onKey;
}

export function showChart(latest) {
  status = latest;
  draw();
}
