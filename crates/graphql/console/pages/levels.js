// An index's chart, levels and events.

import { allOfIndex, ofIndex } from "../api.js";
import { aligned, chart } from "../chart.js";
import { badge, card, h, notice } from "../dom.js";
import { grouped, monthsBefore, percent } from "../format.js";
import { choices, href, link } from "../route.js";
import { table } from "../table.js";

const RANGES = new Map(Object.entries({ "1M": 1, "6M": 6, "1Y": 12, "5Y": 60, All: 0 }));
const ROUTINE = `except: ["dividend", "reinvestment", "rescaling", "rounding", "rebalance"]`;

/** @param {import("../api.js").Page} page @param {any} about */
export async function levels(page, about) {
  const range = RANGES.has(page.params.range) ? page.params.range : "5Y";
  const [months, newest] = [
    RANGES.get(range),
    [page.known.newestClose ?? about.baseDate, about.lastDate ?? "9999"].sort()[0],
  ];
  const from = months ? monthsBefore(newest, months) : "1900-01-01";
  const seriesTo = (/** @type {string | null} */ to) =>
    ofIndex(page, "series(from: $from, to: $to, points: 20000) { variant dates values }", "$from: Date $to: Date", {
      from,
      to,
    });
  // Where the calculation stops, what was published still stands.
  let stop = "";
  const stopped = (/** @type {Error} */ error) => {
    stop = error.message;
    return [];
  };
  const [found, rebalances, changes, corrections] = await Promise.all([
    seriesTo(null).catch((error) =>
      about.publishedThrough >= from ? seriesTo(about.publishedThrough) : Promise.reject(error),
    ),
    allOfIndex(page, "rebalances", "dates { selection rebalance } turnover list").catch(stopped),
    allOfIndex(page, "changes", "date kind description entry { position }", `from: "${from}" ${ROUTINE}`).catch(
      stopped,
    ),
    allOfIndex(page, "corrections", "id state reason impacts { index firstDate outcome }"),
  ]);
  const series = aligned(found.series);
  const { dates } = series[0];
  const explanation = (/** @type {string} */ date, /** @type {string} */ variant) =>
    href(["index", about.id, "explain"], { date, variant });
  const impactOf = (/** @type {any} */ correction) =>
    correction.impacts.find((/** @type {any} */ impact) => impact.index === about.id);
  const events = [
    ...rebalances.slice(1).map((own) => ({
      date: own.dates.rebalance,
      kind: "rebalance",
      text: `${own.list ? "A list takes over" : "Rebalance"}, with a turnover of ${percent(own.turnover)}`,
      to: href(["index", about.id, "reviews"], { date: own.dates[own.list ? "rebalance" : "selection"] }),
    })),
    ...changes
      .filter((own) => own.entry)
      .map((own) => ({
        date: own.date,
        kind: own.kind === "decision" ? "decision" : own.kind === "link" ? "correction" : "action",
        text: own.description,
        to: href(["entry", own.entry.position], { date: own.date }),
      })),
    ...corrections
      .filter((own) => impactOf(own).firstDate)
      .map((own) => ({
        date: impactOf(own).firstDate,
        kind: "correction",
        text: `Correction ${own.id} (${impactOf(own).outcome ?? own.state}): ${own.reason}`,
        to: href(["correction", own.id]),
      })),
  ].filter((event) => event.date >= from);

  const state = (/** @type {number} */ place) => {
    if (dates[place] < about.baseDate) return "inherited";
    return dates[place] <= (about.publishedThrough ?? "") ? "published" : "calculated";
  };
  /** @type {import("../table.js").Column[]} */
  const days = [
    { title: "Date", value: (place) => dates[place] },
    ...series.map((/** @type {any} */ one) => ({
      title: one.variant,
      kind: "number",
      value: (/** @type {number} */ place) => one.values[place],
      show: (/** @type {number} */ place) =>
        one.values[place] && h("a", { href: explanation(dates[place], one.variant) }, grouped(one.values[place])),
    })),
    { title: "Status", value: state, show: (place) => badge(state(place)) },
  ];
  /** @type {import("../table.js").Column[]} */
  const happenings = [
    { title: "Date", value: (event) => event.date },
    { title: "Kind", value: (event) => event.kind },
    {
      title: "What",
      kind: "prose",
      value: (event) => event.text,
      show: (event) => h("a", { href: event.to }, event.text),
    },
  ];
  const drawn = dates.length
    ? chart(series, /** @type {any} */ (events), explanation)
    : link("There is no level in this range.", ["index", about.id], { range: "All" });
  return [
    stop !== "" && notice(stop),
    card(`Closing levels in ${about.currency}`, choices("range", [...RANGES.keys()], range), drawn),
    h(
      "div",
      { class: "columns" },
      table("Levels", days, [...dates.keys()], { shown: 10, sort: "-Date" }),
      table("Events", happenings, events, { shown: 8, sort: "-Date" }),
    ),
  ];
}
