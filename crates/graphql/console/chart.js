// Line charts, in SVG.

import { h, put, small, svg } from "./dom.js";
import { grouped } from "./format.js";

/** @typedef {{variant: string, dates: string[], values: string[]}} Series */
/** @typedef {{date: string, kind: keyof typeof SHAPES, text: string}} Mark */

const SHAPES = {
  rebalance: "m0 -4 4 7h-8z",
  action: "m-1 -4h2v8h-2z",
  decision: "m-3.5 -3.5h7v7h-7z",
  correction: "m0 -5 5 5 -5 5 -5 -5z",
};
const LANES = Object.keys(SHAPES);
const [HEIGHT, TOP, BOTTOM, LEFT, RIGHT] = [340, 10, 262, 52, 10];

/** @param {number[]} values */
const extent = (values) =>
  values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

/** @param {number[][]} points */
const path = (points) => points.map(([x, y], place) => `${place ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");

/** @param {string[]} texts */
export function sparkline(texts) {
  const values = texts.map(Number);
  const [low, high] = extent(values);
  const points = values.map((value, place) => [
    (160 * place) / (values.length - 1 || 1),
    34 - (32 * (value - low)) / (high - low || 1),
  ]);
  return svg(
    "svg",
    { class: "spark", width: 160, height: 36, "aria-hidden": true },
    svg("path", { class: "line", d: path(points) }),
  );
}

/** Round values that span a range. @param {number} low @param {number} high */
function ticks(low, high) {
  const rough = (high - low || high || 1) / 5;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((size) => size * unit >= rough) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(2, Math.ceil(high / step) - first + 1) }, (_, place) =>
    Number(((first + place) * step).toPrecision(12)),
  );
}

/** The first days of years, months or days, as many as fit. @param {string[]} dates @param {number} room */
function dateTicks(dates, room) {
  const starts = (/** @type {number} */ length) =>
    dates.flatMap((date, place) =>
      place && date.slice(0, length) === dates[place - 1].slice(0, length)
        ? []
        : [{ place, label: date.slice(0, length) }],
    );
  const all = [4, 7].map((length) => starts(length).slice(1)).find((found) => found.length >= 3) ?? starts(10);
  return all.filter((_, place) => place % Math.ceil(all.length / room) === 0);
}

/**
 * Gives all variants the same dates. Inherited levels need not cover every day, so a value can be "".
 * @param {Series[]} series @returns {Series[]}
 */
export function aligned(series) {
  const dates = [...new Set(series.flatMap((one) => one.dates))].sort();
  return series.map((one) => {
    const byDate = new Map(one.dates.map((date, place) => [date, one.values[place]]));
    return { variant: one.variant, dates, values: dates.map((date) => byDate.get(date) ?? "") };
  });
}

/**
 * The variants of one index, which share their dates. A click or Enter opens the day under the cursor.
 * @param {Series[]} series @param {Mark[]} marks @param {(date: string, variant: string) => string} target
 */
export function chart(series, marks, target) {
  const { dates } = series[0];
  const numbers = series.flatMap((one) => one.values.filter(Boolean).map(Number));
  const levels = ticks(.../** @type {[number, number]} */ (extent(numbers)));
  const y = (/** @type {number | string} */ value) =>
    BOTTOM - ((BOTTOM - TOP) * (Number(value) - levels[0])) / (levels[levels.length - 1] - levels[0]);
  let [width, chosen, variant] = [0, dates.length - 1, series[0].variant];
  const x = (/** @type {number} */ place) => LEFT + ((width - LEFT - RIGHT) * place) / (dates.length - 1 || 1);
  const placed = marks
    .filter((mark) => mark.date >= dates[0])
    .map((mark) => ({ ...mark, place: dates.findIndex((date) => date >= mark.date) }))
    .filter((mark) => mark.place >= 0);
  const [readout, cursor] = [h("div", { class: "row readout", "aria-live": "polite" }), svg("g", {})];

  const point = (/** @type {number} */ place) => {
    chosen = Math.max(0, Math.min(dates.length - 1, place));
    const values = series.map((one, own) =>
      h(
        "a",
        { class: `series-${own}`, href: target(dates[chosen], one.variant) },
        `● ${one.variant} `,
        h("strong", {}, one.values[chosen] ? grouped(one.values[chosen]) : "–"),
      ),
    );
    put(
      readout,
      h("strong", {}, dates[chosen]),
      values,
      small(
        placed
          .filter((mark) => mark.place === chosen)
          .map((mark) => mark.text)
          .join(" · "),
      ),
    );
    const dots = series.map((one, own) =>
      svg("circle", { class: `mark series-${own}`, cx: x(chosen), cy: y(one.values[chosen] || levels[0]), r: 3.5 }),
    );
    put(cursor, svg("path", { class: "cursor", d: `M${x(chosen)} ${TOP}V${HEIGHT}` }), dots);
  };
  const lane = (/** @type {string} */ kind) => BOTTOM + 32 + 12 * LANES.indexOf(kind);
  const onpointermove = (/** @type {PointerEvent} */ event) => {
    const { left, top } = frame.getBoundingClientRect();
    const [across, down] = [event.clientX - left, event.clientY - top];
    const mark = placed.find((own) => Math.abs(x(own.place) - across) < 5 && Math.abs(lane(own.kind) - down) < 6);
    point(mark?.place ?? Math.round(((across - LEFT) / (width - LEFT - RIGHT)) * (dates.length - 1)));
    const gap = (/** @type {Series} */ one) => Math.abs(y(one.values[chosen]) - down);
    variant = series.reduce((nearest, one) => (gap(one) < gap(nearest) ? one : nearest)).variant;
  };
  const open = () => {
    location.hash = target(dates[chosen], variant);
  };
  const onkeydown = (/** @type {KeyboardEvent} */ event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -20, PageDown: 20, Home: -dates.length, End: dates.length }[
      event.key
    ];
    if (event.key === "Enter") open();
    if (step) {
      event.preventDefault();
      point(chosen + step);
    }
  };
  const label = "Chart of levels. The arrow keys move through the days, and Enter explains one.";
  const frame = h("div", {
    class: "chart",
    tabindex: 0,
    role: "application",
    "aria-label": label,
    onpointermove,
    onkeydown,
    onclick: open,
  });

  new ResizeObserver(() => {
    if (frame.clientWidth === width) return;
    width = frame.clientWidth;
    const grid = levels.map((level) => [
      svg("path", { class: "grid", d: `M${LEFT} ${y(level)}H${width - RIGHT}` }),
      svg("text", { x: LEFT - 8, y: y(level) + 4, "text-anchor": "end" }, grouped(level)),
    ]);
    const days = dateTicks(dates, Math.max(2, width / 100))
      .filter(({ place }) => x(place) < width - 32)
      .map(({ place, label }) => svg("text", { x: x(place), y: BOTTOM + 17, "text-anchor": "middle" }, label));
    const lines = series.map((one, own) =>
      svg("path", {
        class: `line series-${own}`,
        d: path(one.values.flatMap((value, place) => (value ? [[x(place), y(value)]] : []))),
      }),
    );
    const shapes = placed.map((mark) =>
      svg("path", { class: `mark ${mark.kind}`, d: `M${x(mark.place)} ${lane(mark.kind)}${SHAPES[mark.kind]}` }),
    );
    put(frame, svg("svg", { width, height: HEIGHT, "aria-hidden": true }, grid, days, lines, shapes, cursor));
    point(chosen);
  }).observe(frame);

  const key = Object.entries(SHAPES).map(([kind, shape]) =>
    h(
      "span",
      { class: "soft" },
      svg("svg", { width: 16, height: 11 }, svg("path", { class: `mark ${kind}`, d: `M6 6${shape}` })),
      kind === "action" ? "corporate action, other than a dividend" : kind,
    ),
  );
  return [readout, frame, h("div", { class: "row" }, key)];
}
