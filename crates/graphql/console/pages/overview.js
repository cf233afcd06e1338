// All indices at a glance.

import { MORE } from "../api.js";
import { sparkline } from "../chart.js";
import { badge, h, heading, small } from "../dom.js";
import { grouped, monthsBefore, percent } from "../format.js";
import { link } from "../route.js";
import { table } from "../table.js";
import { NOTICE, NOTICES } from "./status.js";

const INDICES = `query($at: KnownAt, $after: String, $from: Date) { indices(knownAt: $at, first: 50, after: $after) { totalCount ${MORE}
  nodes { id name currency publishedThrough variants { variant } series(from: $from, points: 400) { variant dates values } } }
  notices(knownAt: $at, first: 4) { nodes { ${NOTICE} } } }`;

/** @param {string} title @param {(values: string[]) => string | undefined} start @returns {import("../table.js").Column} */
function growth(title, start) {
  const value = (/** @type {any} */ row) =>
    start(row.values) ? (Number(row.values.at(-1)) / Number(start(row.values)) - 1).toFixed(6) : null;
  const show = (/** @type {any} */ row) =>
    h("span", { class: Number(value(row)) < 0 ? "down" : "up" }, Number(value(row)) > 0 && "+", percent(value(row)));
  return { title, kind: "number", value, show };
}

/** @param {import("../api.js").Page} page */
export async function overview(page) {
  const from = page.known.newestClose && monthsBefore(page.known.newestClose, 12);
  // An index that cannot be calculated has no series, and must not hide the others.
  const { indices, notices } = await page
    .ask(INDICES, { after: page.params.after, from })
    .catch((error) => error.data ?? Promise.reject(error));
  const rows = indices.nodes.map((/** @type {any} */ index) => ({
    dates: [],
    values: [],
    ...index,
    ...index.series?.[0],
  }));
  const state = (/** @type {any} */ row) =>
    !row.dates.length
      ? "no recent level"
      : row.dates.at(-1) <= (row.publishedThrough ?? "")
        ? "published"
        : "calculated";
  const columns = [
    {
      title: "Index",
      kind: "prose",
      value: (/** @type {any} */ row) => row.id,
      show: (/** @type {any} */ row) => [
        link(h("strong", {}, row.name), ["index", row.id]),
        small(`${row.id} · ${row.currency} · ${row.variants.map((/** @type {any} */ own) => own.variant).join(", ")}`),
      ],
    },
    {
      title: "Level",
      kind: "number",
      value: (/** @type {any} */ row) => row.values.at(-1),
      show: (/** @type {any} */ row) =>
        row.dates.length > 0 && [
          link(h("strong", {}, grouped(row.values.at(-1))), ["index", row.id, "explain"], { date: row.dates.at(-1) }),
          small(row.variant),
        ],
    },
    growth("Day", (values) => values.at(-2)),
    growth("12 months", (values) => values[0]),
    { title: "Last 12 months", kind: "wide", show: (/** @type {any} */ row) => sparkline(row.values) },
    { title: "Date", value: (/** @type {any} */ row) => row.dates.at(-1) },
    { title: "Status", value: state, show: (/** @type {any} */ row) => badge(state(row)) },
  ];
  const tools = indices.pageInfo.hasNextPage && link("Next 50", [], { after: indices.pageInfo.endCursor });
  return [
    heading(
      "Indices",
      `${indices.totalCount} in the log`,
      page.known.newestClose && `, with closes through ${page.known.newestClose}`,
    ),
    table("Latest levels", columns, rows, { shown: 50, tools, empty: "No index was known at this position." }),
    table("Latest notices", NOTICES, notices.nodes),
  ];
}
