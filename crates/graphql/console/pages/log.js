// The entries of the log, and what one says.

import { MORE } from "../api.js";
import { card, facts, h, heading, notice } from "../dom.js";
import { instant } from "../format.js";
import { entryLink, field, form, here, link } from "../route.js";
import { table } from "../table.js";

const ENTRIES = `query($at: KnownAt, $after: String, $kinds: [String!]!, $actor: String, $instrument: String, $index: String) {
  entries(knownAt: $at, first: 50, after: $after, kinds: $kinds, actor: $actor, instrument: $instrument, index: $index) { nodes { position time actor kind summary } ${MORE} } }`;
const ENTRY = `query($at: KnownAt, $position: Int!) { entry(position: $position, knownAt: $at) { position time actor kind hash signed summary commit { position kind } } }`;
const STATEMENTS = `query($at: KnownAt, $position: Int!, $instrument: String, $date: Date, $after: String) { entry(position: $position, knownAt: $at) { files approver
  statements(instrument: $instrument, date: $date, first: 1000, after: $after) { totalCount nodes { date text } ${MORE} } } }`;

/** @type {import("../table.js").Column[]} */
const COLUMNS = [
  {
    title: "Position",
    kind: "number",
    value: (row) => row.position,
    show: (row) => link(row.position, ["entry", row.position]),
  },
  { title: "Time", value: (row) => row.time, show: (row) => instant(row.time) },
  { title: "Actor", value: (row) => row.actor },
  { title: "Kind", value: (row) => row.kind },
  { title: "Summary", kind: "prose", value: (row) => row.summary ?? "left out of this audit pack" },
];

/** @param {string} text @param {any} connection */
const next = (text, { pageInfo }) =>
  pageInfo.hasNextPage && h("a", { class: "button", href: here({ after: pageInfo.endCursor }) }, text);

/** @param {import("../api.js").Page} page */
export async function log(page) {
  const { after, kind, actor, instrument, index } = page.params;
  const { entries, message } = await page
    .ask(ENTRIES, { after, kinds: kind ? [kind] : [], actor, instrument, index })
    .catch((error) => error);
  return [
    heading("Log", "Who recorded what, and when. Each entry's hash vouches for all before it."),
    form(
      "Filter",
      field("Kind", "kind", kind),
      field("Actor", "actor", actor),
      field("Instrument", "instrument", instrument),
      field("Index", "index", index),
    ),
    entries ? table("Entries", COLUMNS, entries.nodes, { shown: 50, tools: next("Older", entries) }) : notice(message),
  ];
}

/** @param {import("../api.js").Page} page */
export async function entry(page) {
  const [position, { instrument, date, after }] = [Number(page.path[1]), page.params];
  const [{ entry: found }, { entry: body, message }] = await Promise.all([
    page.ask(ENTRY, { position }),
    page.ask(STATEMENTS, { position, instrument, date, after }).catch((error) => error),
  ]);
  const { commit } = found;
  const command = ["proposed", "corrected"].includes(commit.kind)
    ? link(`proposal ${commit.position}`, ["correction", commit.position])
    : entryLink(commit);
  const header = facts([
    ["Kind", found.kind],
    ["Recorded", instant(found.time)],
    ["By", found.actor],
    ["Signed", found.signed ? "yes" : "no"],
    ["Approved by", body?.approver],
    ["Files", body?.files.join(", ") || null],
    ["Its command ends with", command],
  ]);
  /** @type {import("../table.js").Column[]} */
  const columns = [
    { title: "Date", value: (row) => row.date },
    { title: "Statement", kind: "prose", value: (row) => row.text },
  ];
  const tools = [
    form("Filter", field("Instrument", "instrument", instrument), field("Date", "date", date, "date")),
    body && next(`Next of ${body.statements.totalCount}`, body.statements),
  ];
  return [
    heading(`Entry ${position}`, found.summary),
    card(
      "Header",
      h("a", { class: "button", href: here({ at: commit.position }) }, "Go back to this point"),
      header,
      facts([["SHA-256", h("code", {}, found.hash)]]),
    ),
    table("What it says", columns, body?.statements.nodes ?? [], { tools, empty: message ?? "Nothing about that." }),
  ];
}
