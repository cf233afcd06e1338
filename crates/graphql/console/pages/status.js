// What is to be attended to, what clients were told, and the records and operators.

import { allOf } from "../api.js";
import { badge, heading } from "../dom.js";
import { entryLink, link } from "../route.js";
import { table } from "../table.js";

/** @typedef {import("../table.js").Column} Column */
/** @param {string} title @param {string} name @returns {Column} */
const column = (title, name, kind = "") => ({ title, kind, value: (row) => row[name] });
/** @type {Column} */
const INDEX = {
  ...column("Index", "index"),
  show: (row) => (row.index ? link(row.index, ["index", row.index]) : "all"),
};
/** @type {Column} */
const ENTRY = { title: "Entry", value: (row) => row.entry.position, show: (row) => entryLink(row.entry) };
const DATE = column("Date", "date");
export const NOTICE = "kind index date text entry { position }";
export const NOTICES = [DATE, column("Kind", "kind"), INDEX, column("Notice", "text", "prose"), ENTRY];

/** @param {import("../api.js").Page} page */
export async function status(page) {
  const [items, notices, records, operators] = await Promise.all([
    allOf(page, "status", "state date index text"),
    allOf(page, "notices", NOTICE),
    allOf(page, "records", "type date index summary entry { position }"),
    allOf(page, "operators", "name roles from until key"),
  ]);
  return [
    heading("Status", "What is missing, waiting or due today, and what has been told and kept."),
    table(
      "To attend to",
      [{ ...column("State", "state"), show: (row) => badge(row.state) }, DATE, INDEX, column("What", "text", "prose")],
      items,
      { shown: 12, empty: "Nothing." },
    ),
    table("Notices to clients", NOTICES, notices, { shown: 6 }),
    table(
      "Complaints and other records",
      [DATE, column("Type", "type"), INDEX, column("Summary", "summary", "prose"), ENTRY],
      records,
    ),
    table(
      "Operators",
      [
        column("Name", "name"),
        { title: "Roles", value: (row) => row.roles.join(" ") },
        column("From", "from", "number"),
        column("Until", "until", "number"),
        column("Key", "key", "prose"),
      ],
      operators,
      { empty: "None is registered." },
    ),
  ];
}
