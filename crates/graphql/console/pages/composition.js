// What an index holds on a date.

import { ofIndex } from "../api.js";
import { bars, card, facts, h, notice, select } from "../dom.js";
import { grouped, percent, rounded } from "../format.js";
import { change, choices, field, form, instrumentLink } from "../route.js";
import { table } from "../table.js";

const MOMENTS = ["close", "open", "proforma"];
const DECLARED = "$date: Date $moment: Moment! $variant: Variant";
const HELD = "composition(date: $date, at: $moment, variant: $variant)";
const GROUP = "name weight members";
const LARGEST = 9;

/** @param {{name: string | null, weight: string, members: number}[]} groups */
function weights(groups) {
  const rest = groups.slice(LARGEST);
  const others = { name: `${rest.length} others`, weight: rest.reduce((sum, group) => sum + Number(group.weight), 0) };
  const shown = rest.length > 1 ? [...groups.slice(0, LARGEST), others] : groups;
  return bars(
    shown.map((group) => ({
      name: group.name ?? "no value",
      size: Number(group.weight),
      shown: percent(group.weight),
    })),
  );
}

/** @type {import("../table.js").Column[]} */
const COLUMNS = [
  { title: "Instrument", value: (row) => row.instrument.id, show: (row) => instrumentLink(row.instrument) },
  { title: "Weight", kind: "number", value: (row) => row.weight, show: (row) => percent(row.weight) },
  { title: "Country", value: (row) => row.instrument.country },
  { title: "Shares", kind: "number", value: (row) => row.shares, show: (row) => rounded(row.shares, 6) },
  { title: "Price", kind: "number", value: (row) => row.price, show: (row) => rounded(row.price) },
  { title: "Currency", value: (row) => row.currency },
  { title: "FX", kind: "number", value: (row) => row.fx, show: (row) => rounded(row.fx, 6) },
  { title: "Price of", value: (row) => row.priceDate },
];

const note = (/** @type {any} */ row) => {
  if (row.judged) return "judged";
  if (row.frozen) return "frozen";
  return Number(row.price) === 0 ? "no price" : "";
};
const NOTES = { title: "Note", value: note };
/** @type {import("../table.js").Column[]} */
const UNITS = [
  { title: "Units", kind: "number", value: (row) => row.units, show: (row) => rounded(row.units, 2) },
  { title: "Factor", kind: "number", value: (row) => row.factor, show: (row) => rounded(row.factor, 6) },
];

/** @param {any[]} rows */
const columns = (rows) => [...COLUMNS, ...(rows[0]?.units ? UNITS : []), ...(rows.some(note) ? [NOTES] : [])];

/** @param {import("../api.js").Page} page @param {any} about */
export async function composition(page, about) {
  const variants = about.variants.map((/** @type {any} */ own) => own.variant);
  const { date, moment = MOMENTS[0], variant = variants[0] } = page.params;
  const variables = { date, moment: moment.toUpperCase(), variant };
  const controls = (/** @type {string | undefined} */ day) =>
    h(
      "div",
      { class: "row" },
      form("Show", field("Date", "date", day, "date")),
      choices("moment", MOMENTS, moment),
      choices("variant", variants, variant),
    );
  const fields = `date divisor isCalculationDay groupings review { weighting rebalance } list { position } countries: breakdown(by: "country") { ${GROUP} } constituents { instrument { id name country } shares price currency priceDate fx weight units factor frozen judged { position } }`;
  const { composition: held, message } = await ofIndex(page, `${HELD} { ${fields} }`, DECLARED, variables).catch(
    (error) => error,
  );
  if (!held) return [controls(date), notice(message)];
  const by = page.params.by ?? held.groupings[0] ?? "currency";
  const { breakdown } = (
    await ofIndex(page, `${HELD} { breakdown(by: $by) { ${GROUP} } }`, `${DECLARED} $by: String!`, { ...variables, by })
  ).composition;
  const grouping = select("By", [...held.groupings, "currency"], by, (chosen) => change({ by: chosen }));
  return [
    h(
      "div",
      { class: "row spread" },
      controls(held.date),
      facts([
        ["Members", held.constituents.length],
        ["Divisor", grouped(held.divisor)],
      ]),
    ),
    !held.isCalculationDay && notice(`${held.date} is no calculation day. These are the holdings on that date.`),
    held.list && notice(`This is the list of ${held.review.rebalance}, at the prices of ${held.date}.`),
    !held.list &&
      held.review?.weighting > held.date &&
      notice(`These weights are indicative: the review sets them on ${held.review.weighting}.`),
    h(
      "div",
      { class: "columns" },
      card("Weight by country", null, weights(held.countries)),
      card(by === "currency" ? "Weight by currency" : "Weight by sector", grouping, weights(breakdown)),
    ),
    table("Constituents", columns(held.constituents), held.constituents, {
      sort: "-Weight",
      shown: 40,
    }),
  ];
}
