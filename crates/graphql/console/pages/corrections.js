// Corrections and other proposals, and one of them before and after.

import { allOf, MORE } from "../api.js";
import { badge, card, facts, h, heading } from "../dom.js";
import { grouped, instant } from "../format.js";
import { entryLink, href, link } from "../route.js";
import { table } from "../table.js";

const FIELDS = `id subject kind state reason comment shortNotice proposed { position time actor } decided { position time actor }
  impacts { index firstDate publishedDays maxBp review recommended outcome }`;

/** @type {import("../table.js").Column[]} */
const LIST = [
  { title: "Number", value: (row) => row.id, show: (row) => link(`${row.subject} ${row.id}`, ["correction", row.id]) },
  { title: "Of", value: (row) => row.kind },
  { title: "State", value: (row) => row.state, show: (row) => badge(row.state) },
  { title: "Reason", kind: "prose", value: (row) => row.reason },
  { title: "Indices", kind: "number", value: (row) => row.impacts.length },
  { title: "Proposed", value: (row) => row.proposed.time, show: (row) => instant(row.proposed.time) },
  { title: "By", value: (row) => row.proposed.actor },
  { title: "Decided by", value: (row) => row.decided?.actor },
];

/** @param {import("../api.js").Page} page */
export async function corrections(page) {
  const all = await allOf(page, "proposals", FIELDS);
  return [
    heading("Corrections", "Whatever changes a published level takes two people, and the old value stays in the log."),
    table(
      "Corrections",
      LIST,
      all.filter((row) => row.subject === "correction"),
      { empty: "There was none at this position." },
    ),
    table(
      "Other proposals",
      LIST,
      all.filter((row) => row.subject !== "correction"),
      { empty: "No sign-off, new version, termination, change of operators or acknowledgement." },
    ),
  ];
}

/** @type {import("../table.js").Column[]} */
const IMPACTS = [
  { title: "Index", value: (row) => row.index, show: (row) => link(row.index, ["index", row.index]) },
  { title: "First wrong day", value: (row) => row.firstDate },
  { title: "Published days", kind: "number", value: (row) => row.publishedDays },
  { title: "Largest error, bp", kind: "number", value: (row) => row.maxBp },
  { title: "Review that would differ", value: (row) => row.review ?? "none" },
  { title: "Policy", value: (row) => row.recommended },
  { title: "Outcome", value: (row) => row.outcome, show: (row) => row.outcome && badge(row.outcome) },
];

/** @type {import("../table.js").Column[]} */
const AMENDMENTS = [
  {
    title: "Before",
    kind: "prose",
    value: (row) => row.before,
    show: (row) => (row.before ? [h("span", { class: "soft" }, row.before), " ", entryLink(row.entry)] : "nothing"),
  },
  { title: "After", kind: "prose", value: (row) => row.after ?? "withdrawn" },
];

/** @type {import("../table.js").Column[]} */
const STEPS = [
  { title: "Index", value: (row) => row.index },
  { title: "Outcome", value: (row) => row.outcome },
  { title: "Variant", value: (row) => row.variant },
  { title: "Last published day", value: (row) => row.date },
  { title: "Official level", kind: "number", value: (row) => row.official },
  { title: "Continues from", kind: "number", value: (row) => row.continuesFrom },
  { title: "Step, bp", kind: "number", value: (row) => row.stepBp },
];

/** @type {import("../table.js").Column[]} */
const REMARKS = [
  { title: "Kind", value: (row) => row.kind },
  { title: "What", kind: "prose", value: (row) => row.text },
];

/** @param {import("../api.js").Page} page */
export async function correction(page) {
  const id = Number(page.path[1]);
  const every = (/** @type {string} */ name, /** @type {string} */ fields) =>
    page.all(
      `query($at: KnownAt, $id: Int!, $after: String) { proposal(id: $id, knownAt: $at) { ${name}(first: 1000, after: $after) { nodes { ${fields} } ${MORE} } } }`,
      { id },
      (data) => data.proposal[name],
    );
  const { proposal } = await page.ask(
    `query($at: KnownAt, $id: Int!) { proposal(id: $id, knownAt: $at) { ${FIELDS} } }`,
    { id },
  );
  const [amendments, levels, steps, remarks] = await Promise.all([
    every("facts", "before after entry { position }"),
    every("levels", "index date variant before after bp"),
    every("nextLevels", "index outcome variant date official continuesFrom stepBp"),
    every("remarks", "kind text"),
  ]);
  const { proposed, decided, impacts, state } = proposal;
  const [before, after] = [
    (state === "approved" ? decided.position : id) - 1,
    state === "approved" && decided.position,
  ];
  const level = (/** @type {any} */ row, /** @type {string} */ value, /** @type {number | false} */ at) =>
    at === false
      ? grouped(value)
      : link(grouped(value), ["index", row.index, "explain"], { date: row.date, variant: row.variant, at });
  /** @type {import("../table.js").Column[]} */
  const changes = [
    { title: "Index", value: (row) => row.index },
    { title: "Date", value: (row) => row.date },
    { title: "Variant", value: (row) => row.variant },
    { title: "Before", kind: "number", value: (row) => row.before, show: (row) => level(row, row.before, before) },
    {
      title: "After",
      kind: "number",
      value: (row) => row.after,
      show: (row) => h("strong", {}, level(row, row.after, after)),
    },
    { title: "Change, bp", kind: "number", value: (row) => row.bp },
  ];
  const who = (/** @type {any} */ entry) => entry && [`${entry.actor}, ${instant(entry.time)} · `, entryLink(entry)];
  const home = impacts.length === 1 ? ["index", impacts[0].index] : [];
  const travel = [
    h("a", { class: "button", href: href(home, { at: before, range: "1M" }) }, "As known before"),
    after && h("a", { class: "button", href: href(home, { at: after, range: "1M" }) }, "As known after"),
  ];
  const isRestated = state === "approved" && impacts.every((/** @type {any} */ impact) => impact.outcome === "restate");
  const title = !proposal.kind
    ? "Levels to publish"
    : isRestated
      ? "Published levels, before and after"
      : "What a restatement would change";
  return [
    heading(`${proposal.subject === "correction" ? "Correction" : "Proposal"} ${id}`, proposal.reason),
    card(
      ["Procedure ", badge(state)],
      travel,
      facts([
        ["About", proposal.kind ?? proposal.subject],
        ["Proposed by", who(proposed)],
        [state === "rejected" ? "Rejected by" : "Approved by", who(decided)],
        ["Their reason", proposal.comment],
        ["Short notice", proposal.shortNotice],
      ]),
    ),
    table("Facts, before and after", AMENDMENTS, amendments),
    proposal.kind &&
      table("Impact", IMPACTS, impacts, { empty: "It changes nothing that was published or announced." }),
    levels.length > 0 && table(title, changes, levels),
    steps.length > 0 && table("The step that the next level takes", STEPS, steps),
    remarks.length > 0 && table("Findings and notable inputs", REMARKS, remarks),
  ];
}
