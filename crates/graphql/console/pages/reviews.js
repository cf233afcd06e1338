// One review: its funnel, and why each stock is in or out.

import { allOfIndex, MORE, ofIndex } from "../api.js";
import { badge, bars, card, facts, h, notice, select } from "../dom.js";
import { percent } from "../format.js";
import { change, choices, entryLink, field, form, instrumentLink, link } from "../route.js";
import { table } from "../table.js";

const REVIEW = `review(date: $date) { dates { selection weighting rebalance } rebalanced differences funnel { name left }
  announcements { stage shortNotice entry { position } } changes { list entry { position } turnover added { id } deleted { id } } }`;
const VERDICTS = `query($at: KnownAt, $id: String!, $date: Date!, $after: String) { index(id: $id, knownAt: $at) { review(date: $date) {
  verdicts(first: 1000, after: $after) { nodes { instrument { id name isin } selected member rank weight reason } ${MORE} } } } }`;

const verdict = (/** @type {any} */ row) => (row.selected ? "in" : "out");

/** @type {import("../table.js").Column[]} */
const COLUMNS = [
  { title: "Instrument", value: (row) => row.instrument.id, show: (row) => instrumentLink(row.instrument) },
  { title: "Verdict", value: verdict, show: (row) => badge(verdict(row)) },
  { title: "Was a member", value: (row) => (row.member ? "yes" : "no") },
  { title: "Rank", kind: "number", value: (row) => row.rank },
  { title: "Weight", kind: "number", value: (row) => row.weight, show: (row) => percent(row.weight) },
  { title: "Reason", kind: "prose", value: (row) => row.reason },
];

/** @param {{id: string}[]} instruments */
const links = (instruments) =>
  instruments.length ? instruments.map(({ id }) => [link(id, ["instrument", id]), " "]) : "none";

/** @param {import("../api.js").Page} page @param {any} about */
export async function reviews(page, about) {
  const [scheduled, lists] = await Promise.all([
    allOfIndex(page, "schedule", "selection"),
    allOfIndex(page, "lists", "date"),
  ]);
  const selected = [about.baseDate, ...scheduled.map((own) => own.selection)].filter(
    (day) => day <= (page.known.newestClose ?? ""),
  );
  const days = [...new Set([...selected, ...lists.map((own) => own.date)])].sort().reverse();
  const { date = days[0] ?? about.baseDate, stock = "", show = "all" } = page.params;
  const [{ review }, verdicts] = await Promise.all([
    ofIndex(page, REVIEW, "$date: Date!", { date }),
    page.all(VERDICTS, { id: about.id, date }, (data) => data.index.review.verdicts),
  ]);
  const isSought = (/** @type {any} */ row) =>
    Object.values(row.instrument).some((text) => text?.toLowerCase().includes(stock.toLowerCase()));
  const rows = verdicts.filter((row) => isSought(row) && (show === "all" || show === verdict(row)));
  const funnel = review.funnel.map((/** @type {any} */ stage) => ({
    name: stage.name,
    size: stage.left,
    shown: stage.left,
  }));
  const recorded = review.announcements.map((/** @type {any} */ own) =>
    h(
      "p",
      { class: "soft" },
      `The ${own.stage} is fixed in `,
      entryLink(own.entry),
      own.shortNotice ? `; ${own.shortNotice}.` : ".",
    ),
  );
  const { dates, changes } = review;
  const listed = changes.list && h("p", { class: "soft" }, "It follows the list in ", entryLink(changes.entry), ".");
  const outcome = [
    facts([
      ["Selection", dates.selection],
      ["Weighting", dates.weighting],
      ["Rebalance", `${dates.rebalance}${review.rebalanced ? "" : ", still ahead"}`],
      ["Turnover, one way", percent(changes.turnover)],
    ]),
    facts([[`Additions (${changes.added.length})`, links(changes.added)]]),
    facts([[`Deletions (${changes.deleted.length})`, links(changes.deleted)]]),
  ];
  const question = form("Ask", field("Why is this stock out?", "stock", stock, "search"));
  const empty =
    "No candidate matches. A stock is no candidate before its first close, after it has ended, or outside a basket.";
  const candidates = table("Candidates", COLUMNS, rows, {
    tools: choices("show", ["all", "in", "out"], show),
    shown: 15,
    empty,
  });
  const summary = h(
    "div",
    { class: "columns" },
    funnel.length > 0 && card("Funnel", null, bars(funnel)),
    card("Outcome", null, outcome, recorded, listed),
  );
  return [
    h(
      "div",
      { class: "row spread" },
      select("Selection day", days, date, (day) => change({ date: day })),
      question,
    ),
    ...review.differences.map((/** @type {string} */ text) => notice(`On what is known now, ${text}.`)),
    ...(stock ? [candidates, summary] : [summary, candidates]),
  ];
}
