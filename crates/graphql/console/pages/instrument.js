// One instrument: its attributes, actions and closes, and the indices that held it.

import { MORE } from "../api.js";
import { card, facts, h, heading } from "../dom.js";
import { grouped, monthsBefore } from "../format.js";
import { entryLink, link } from "../route.js";
import { table } from "../table.js";

/** @param {string} title @returns {import("../table.js").Column} */
const plain = (title) => ({ title, value: (row) => row[title.toLowerCase()] });
/** @type {import("../table.js").Column} */
const SOURCE = { title: "Source", value: (row) => row.entry.position, show: (row) => entryLink(row.entry) };

/** @param {any} action */
const terms = (action) =>
  [
    action.new && `${action.new} for ${action.old}`,
    action.amount && `${action.amount} ${action.currency}`,
    action.price && `at ${action.price} ${action.currency}`,
    action.other?.id,
  ]
    .filter(Boolean)
    .join(", ");

/** @param {import("../api.js").Page} page */
export async function instrument(page) {
  const within = (/** @type {string} */ fields, declared = "") =>
    `query($at: KnownAt, $id: String! ${declared}) { instrument(id: $id, knownAt: $at) { ${fields} } }`;
  const variables = { id: page.path[1] };
  const every = (/** @type {string} */ name, /** @type {string} */ fields, filter = "") =>
    page.all(
      within(`${name}(first: 1000, after: $after ${filter}) { nodes { ${fields} } ${MORE} }`, "$after: String"),
      variables,
      (data) => data.instrument[name],
    );
  const [{ instrument: about }, memberships, attributes, actions, closes] = await Promise.all([
    page.ask(within("id name isin currency country exchange issuer type"), variables),
    every("memberships", "index { id } joined left"),
    every("attributes", "name value date entry { position }"),
    every("actions", "exDate type amount currency new old price other { id } entry { position }"),
    every(
      "closes",
      "date close currency entry { position }",
      page.known.newestClose ? `from: "${monthsBefore(page.known.newestClose, 12)}"` : "",
    ),
  ]);
  const details = facts([
    ["Id", about.id],
    ["ISIN", about.isin],
    ["Quoted in", about.currency],
    ["Country", about.country],
    ["Exchange", about.exchange],
    ["Issuer", about.issuer],
    ["Type", about.type],
  ]);
  return [
    heading(about.name ?? about.id, "Instrument"),
    card("Description", link("Its entries in the log", ["log"], { instrument: about.id }), details),
    h(
      "div",
      { class: "columns" },
      table(
        "Held by",
        [
          { title: "Index", value: (row) => row.index.id, show: (row) => link(row.index.id, ["index", row.index.id]) },
          plain("Joined"),
          { title: "Left", value: (row) => row.left ?? "still a member" },
        ],
        memberships,
        { shown: 10, sort: "-Joined" },
      ),
      table("Attributes", [plain("Name"), plain("Value"), plain("Date"), SOURCE], attributes, { shown: 10 }),
    ),
    h(
      "div",
      { class: "columns" },
      table(
        "Corporate actions",
        [{ title: "Ex-date", value: (row) => row.exDate }, plain("Type"), { title: "Terms", value: terms }, SOURCE],
        actions,
        { shown: 10, sort: "-Ex-date" },
      ),
      table(
        "Closes of the last 12 months",
        [
          plain("Date"),
          { ...plain("Close"), kind: "number", show: (row) => grouped(row.close) },
          plain("Currency"),
          SOURCE,
        ],
        closes,
        { shown: 10, sort: "-Date" },
      ),
    ),
  ];
}
