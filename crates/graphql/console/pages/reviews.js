// One review: its funnel, and why each stock is in or out.

import { allOfIndex, MORE, ofIndex } from "../api.js";
import { badge, bars, card, facts, h, notice, select } from "../dom.js";
import { percent, rounded } from "../format.js";
import { change, choices, entryLink, field, form, instrumentLink, link } from "../route.js";
import { table } from "../table.js";

const REVIEW = `review(date: $date) { dates { selection weighting rebalance } rebalanced differences funnel { name left }
  announcements { stage shortNotice entry { position } } changes { list entry { position } turnover step steps added { id } deleted { id } }
  kind lapsed condition { holds reason } coverage { group covered } reserves { instrument { id name } group }
  targets { average atLeast atMost before reached } steps { round step ran reason } }`;
const STEP_WEIGHTS = `review(date: $date) { steps { round step weights(first: 100) { nodes { id before after } } } }`;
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

/** @param {string} title @param {string} key @param {(value: any) => string} format @returns {import("../table.js").Column} */
const figure = (title, key, format) => ({
  title,
  kind: "number",
  value: (row) => row[key],
  show: (row) => format(row[key]),
});
const GROUP = { title: "Group", value: (/** @type {any} */ row) => row.group ?? "all" };
const ROUND = [figure("Round", "round", String), figure("Step", "step", String)];

/** The tables that only some rule books have, by title. @type {Record<string, import("../table.js").Column[]>} */
const PARTS = {
  Coverage: [GROUP, figure("Covered", "covered", percent)],
  Reserves: [
    { title: "Instrument", value: (row) => row.instrument.id, show: (row) => instrumentLink(row.instrument) },
    GROUP,
  ],
  "Steps of the weighting": [
    ...ROUND,
    { title: "Ran", value: (row) => (row.ran ? "yes" : "no") },
    { title: "Condition", kind: "prose", value: (row) => row.reason },
  ],
  "The 100 largest weights in each step": [
    ...ROUND,
    { title: "Instrument", value: (row) => row.id, show: (row) => link(row.id, ["instrument", row.id]) },
    figure("Before", "before", percent),
    figure("After", "after", percent),
  ],
  Targets: [
    { title: "Average of", kind: "prose", value: (row) => row.average },
    figure("At least", "atLeast", rounded),
    figure("At most", "atMost", rounded),
    figure("Before", "before", rounded),
    figure("Reached", "reached", rounded),
  ],
};

/** @param {import("../api.js").Page} page @param {string} date @param {any} review */
async function parts(page, date, review) {
  const hasRun = review.steps.some((/** @type {any} */ step) => step.ran);
  const steps = hasRun ? (await ofIndex(page, STEP_WEIGHTS, "$date: Date!", { date })).review.steps : [];
  const weights = steps.flatMap((/** @type {any} */ { round, step, weights }) =>
    weights.nodes.map((/** @type {any} */ row) => ({ round, step, ...row })),
  );
  const rows = [review.coverage, review.reserves, review.steps, weights, review.targets];
  return Object.entries(PARTS).flatMap(([title, columns], place) =>
    rows[place].length > 0 ? [table(title, columns, rows[place], { shown: 15 })] : [],
  );
}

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
    review.kind && facts([["Kind", review.kind]]),
    review.condition && facts([[`Its condition is ${review.condition.holds}`, review.condition.reason]]),
    changes.step && facts([["Daily steps taken", `${changes.step} of ${changes.steps}`]]),
    facts([[`Additions (${changes.added.length})`, links(changes.added)]]),
    facts([[`Deletions (${changes.deleted.length})`, links(changes.deleted)]]),
  ];
  const question = form("Ask", field("Why is this stock out?", "stock", stock, "search"));
  const empty =
    "No candidate matches. A stock is no candidate before its first close, after it has ended, or outside a basket or a parent.";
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
    ...(review.lapsed ? [notice(`This review does nothing: ${review.lapsed}.`)] : []),
    ...(stock ? [candidates, summary] : [summary, candidates]),
    ...(await parts(page, date, review)),
  ];
}
