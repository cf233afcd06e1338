// The derivation of one level, with links to the entries behind it.

import { ofIndex } from "../api.js";
import { badge, card, facts, h, notice, small } from "../dom.js";
import { grouped, instant } from "../format.js";
import { choices, entryLink, field, form, instrumentLink, link } from "../route.js";
import { table } from "../table.js";

const SOURCE = "position actor files approver";
const FIELDS = `explain(date: $date, variant: $variant) { date level published marketValue divisor formula flags ruleBookEntry { position }
    terms { value note constituent { instrument { id } shares price currency fx } sharesEntry { ${SOURCE} } priceEntries { ${SOURCE} } fixings { entry { ${SOURCE} } } }
    inputs { name value date entries { position } }
    changes { date description divisorBefore divisorAfter entry { position } } }
  history(date: $date, variant: $variant) { event value superseded engine entry { position time actor } proposal { id reason } }`;

/** @param {any} entry */
const describe = (entry) =>
  [entry.files.slice(0, 2).join(", "), `by ${entry.actor}`, entry.approver && `approved by ${entry.approver}`]
    .filter(Boolean)
    .join(", ");

/**
 * A number, and under it where it came from.
 * @param {string} title @param {(term: any) => any[]} entries @param {(term: any) => object} about What to look for in those entries.
 * @returns {import("../table.js").Column}
 */
function sourced(title, entries, about) {
  const distinct = (/** @type {any} */ term) => [
    ...new Map(
      entries(term)
        .filter(Boolean)
        .map((entry) => [entry.position, entry]),
    ).values(),
  ];
  const value = (/** @type {any} */ term) => term.constituent[title.toLowerCase()];
  const source = (/** @type {any} */ term) =>
    distinct(term).map((entry) =>
      small(link(`entry ${entry.position}`, ["entry", entry.position], { ...about(term) }), `, ${describe(entry)}`),
    );
  return {
    title,
    kind: "number",
    value,
    show: (term) => [grouped(value(term)), title === "Price" && ` ${term.constituent.currency}`, ...source(term)],
  };
}

/** @type {import("../table.js").Column[]} */
const CHANGES = [
  { title: "Date", value: (row) => row.date },
  { title: "What", kind: "prose", value: (row) => row.description },
  { title: "Divisor before", kind: "number", value: (row) => row.divisorBefore },
  { title: "Divisor after", kind: "number", value: (row) => row.divisorAfter },
  { title: "Source", value: (row) => row.entry?.position, show: (row) => entryLink(row.entry) },
];

/** @type {import("../table.js").Column[]} */
const INPUTS = [
  { title: "Number", kind: "prose", value: (row) => row.name },
  { title: "Value", kind: "number", value: (row) => row.value },
  { title: "Date", value: (row) => row.date },
  {
    title: "Source",
    value: (row) => row.entries[0]?.position,
    show: (row) => row.entries.flatMap((/** @type {any} */ entry) => [entryLink(entry), " "]),
  },
];

/** @type {import("../table.js").Column[]} */
const HISTORY = [
  { title: "Event", value: (row) => row.event, show: (row) => badge(row.event) },
  {
    title: "Level",
    kind: "number",
    value: (row) => row.value,
    show: (row) => h("span", { class: row.superseded && "old" }, grouped(row.value)),
  },
  { title: "When", value: (row) => row.entry.time, show: (row) => instant(row.entry.time) },
  { title: "By", value: (row) => row.entry.actor },
  { title: "Engine", value: (row) => row.engine },
  { title: "Entry", value: (row) => row.entry.position, show: (row) => entryLink(row.entry) },
  {
    title: "Why",
    kind: "prose",
    value: (row) => row.proposal?.reason,
    show: (row) => row.proposal && link(row.proposal.reason, ["correction", row.proposal.id]),
  },
];

/** @param {import("../api.js").Page} page @param {any} about */
export async function explain(page, about) {
  const variants = about.variants.map((/** @type {any} */ own) => own.variant);
  const { variant = variants[0], date = (await ofIndex(page, "level { date }")).level.date } = page.params;
  const controls = h(
    "div",
    { class: "row" },
    form("Explain", field("Date", "date", date, "date")),
    choices("variant", variants, variant),
  );
  const {
    explain: found,
    history,
    message,
  } = await ofIndex(page, FIELDS, "$date: Date! $variant: Variant", { date, variant }).catch((error) => error);
  if (!found) return [controls, notice(message)];
  const state = found.published == null ? "calculated" : found.published === found.level ? "published" : "differs";
  const own = (/** @type {any} */ term) => ({ instrument: term.constituent.instrument.id });
  /** @type {import("../table.js").Column[]} */
  const terms = [
    {
      title: "Instrument",
      value: (term) => term.constituent.instrument.id,
      show: (term) => [instrumentLink(term.constituent.instrument)?.[0], term.note && small(term.note)],
    },
    sourced(
      "Shares",
      (term) => [term.sharesEntry],
      () => ({}),
    ),
    sourced(
      "Price",
      (term) => term.priceEntries,
      (term) => (term.note ? own(term) : { ...own(term), date }),
    ),
    sourced(
      "FX",
      (term) => term.fixings.map((/** @type {any} */ fixing) => fixing.entry),
      () => ({ date }),
    ),
    { title: "Value", kind: "number", value: (term) => term.value, show: (term) => grouped(term.value) },
  ];
  const figures = facts(
    [
      ["Calculated level", grouped(found.level)],
      ["Published level", state === "differs" && grouped(found.published)],
      [`Value in ${about.currency}`, !about.underlying && grouped(found.marketValue)],
      ["Divisor", !about.underlying && grouped(found.divisor)],
    ],
    "large",
  );
  return [
    controls,
    ...found.flags.map((/** @type {string} */ flag) => notice(flag)),
    card(
      [`${variant} on ${date} `, badge(state)],
      h("span", { class: "soft" }, "Rule book: ", entryLink(found.ruleBookEntry)),
      figures,
      h("pre", { class: "formula" }, found.formula),
    ),
    table("Publication history", HISTORY, history, { empty: "It has not been published." }),
    found.changes.length > 0 && table("Since the previous level", CHANGES, found.changes),
    about.underlying
      ? table("Its numbers", INPUTS, found.inputs, { shown: 40 })
      : table("Shares × price × FX", terms, found.terms, { shown: 40 }),
  ];
}
