// An index's rule book and decisions, and its ESG disclosure.

import { allOfIndex, ofIndex } from "../api.js";
import { card, h, notice } from "../dom.js";
import { percent } from "../format.js";
import { entryLink, field, form } from "../route.js";
import { table } from "../table.js";

/** @type {import("../table.js").Column[]} */
const DECISIONS = [
  { title: "Date", value: (row) => row.date },
  {
    title: "Decision",
    value: (row) =>
      [row.type, row.instrument?.id, row.successor && `by ${row.successor.id}`, row.value].filter(Boolean).join(" "),
  },
  { title: "Reason", kind: "prose", value: (row) => row.reason },
  { title: "By", value: (row) => row.entry.actor },
  { title: "Entry", value: (row) => row.entry.position, show: (row) => entryLink(row.entry) },
];

/** @param {import("../api.js").Page} page @param {any} about */
export async function rules(page, about) {
  const [{ versions }, decisions] = await Promise.all([
    ofIndex(page, "versions { version effective source entry { position } }"),
    allOfIndex(page, "decisions", "date type value reason instrument { id } successor { id } entry { position actor }"),
  ]);
  const names = ["Variant", "Name", "ISIN", "RIC", "Ticker"].map((title) => ({
    title,
    value: (/** @type {any} */ row) => row[title.toLowerCase()],
  }));
  const version = (/** @type {any} */ own) =>
    card(
      `Rule book ${own.version ?? ""} from ${own.effective}`,
      entryLink(own.entry),
      h("pre", { tabindex: 0 }, own.source),
    );
  return [
    table("Variants", names, about.variants),
    table("Decisions of the committee", DECISIONS, decisions, { sort: "-Date" }),
    ...versions.reverse().map(version),
  ];
}

/** @type {import("../table.js").Column[]} */
const FACTORS = [
  { title: "Factor", kind: "prose", value: (row) => row.description },
  {
    title: "Value",
    kind: "number",
    value: (row) => row.value ?? row.text ?? "no data",
    show: (row) => row.value ?? row.text ?? h("span", { class: "soft" }, "no data"),
  },
  { title: "Coverage", kind: "number", value: (row) => row.coverage, show: (row) => percent(row.coverage) },
  { title: "Disclosure", value: (row) => (row.mandatory ? "mandatory" : "voluntary") },
  { title: "Attribute", value: (row) => row.attribute },
];

/** @param {import("../api.js").Page} page */
export async function esg(page) {
  const { date } = page.params;
  const found = await ofIndex(
    page,
    "composition(date: $date) { date } esg(date: $date) { description mandatory attribute value text coverage }",
    "$date: Date",
    { date },
  ).catch((error) => error);
  const about =
    "The factors of Delegated Regulation (EU) 2020/1816. Weights and shares are fractions; coverage is the weight of the members with a value.";
  return [
    h(
      "div",
      { class: "row spread" },
      form("Show", field("Date", "date", found.composition?.date ?? date, "date")),
      h("p", { class: "soft" }, about),
    ),
    found.esg ? table("ESG factors", FACTORS, found.esg) : notice(found.message),
  ];
}
