// A table in a card. It sorts by any column, and downloads as CSV with the API's own digits.

import { card, h, put } from "./dom.js";
import { csvLine } from "./format.js";
import { current, here } from "./route.js";

/**
 * @typedef {object} Column
 * @property {string} title
 * @property {(row: any) => string | number | boolean | null | undefined} [value] What is sorted and downloaded.
 * @property {(row: any) => import("./dom.js").Child} [show]
 * @property {string} [kind] `number`, `prose`, or `wide` for what a narrow window does without.
 */

/** @param {string} name @param {Column[]} columns @param {any[]} rows */
function download(name, columns, rows) {
  const own = columns.filter((column) => column.value);
  const lines = [own.map((column) => column.title), ...rows.map((row) => own.map((column) => column.value?.(row)))];
  const url = URL.createObjectURL(new Blob(lines.map(csvLine), { type: "text/csv" }));
  h("a", { href: url, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

/** @param {Column} column @param {any[]} rows @param {number} sign */
function sorted(column, rows, sign) {
  const key = (/** @type {any} */ row) => column.value?.(row);
  const isNumber = column.kind?.includes("number");
  return [...rows].sort((one, other) => {
    const [a, b] = [key(one), key(other)];
    if (a == null || b == null) return Number(a == null) - Number(b == null);
    return sign * (isNumber ? Number(a) - Number(b) : String(a).localeCompare(String(b)));
  });
}

/**
 * @param {string} title @param {Column[]} columns @param {any[]} rows
 * @param {{shown?: number, sort?: string, tools?: import("./dom.js").Child, empty?: string}} options `sort` is a title, with `-` for descending.
 */
export function table(title, columns, rows, { shown = 25, sort = "", tools, empty = "None." } = {}) {
  const name = title.toLowerCase().replace(/\W+/g, "-");
  if (rows.length === 0) return card(title, tools, h("p", { class: "soft" }, empty));
  const [body, more] = [h("tbody"), h("div")];
  let [order, ordered] = [current().params[`sort-${name}`] ?? sort, rows];
  const headers = columns.map((column) => {
    const onclick = () => {
      order = order === column.title ? `-${column.title}` : column.title;
      history.replaceState(null, "", here({ [`sort-${name}`]: order }));
      draw();
    };
    return h(
      "th",
      { scope: "col", class: column.kind },
      column.value ? h("button", { class: "sort", onclick }, column.title) : column.title,
    );
  });
  const showAll = () => {
    shown = rows.length;
    draw();
  };
  const draw = () => {
    const place = columns.findIndex((column) => column.title === order.replace(/^-/, ""));
    const descending = order.startsWith("-");
    ordered = place < 0 ? rows : sorted(columns[place], rows, descending ? -1 : 1);
    for (const [own, header] of headers.entries())
      header.ariaSort = own !== place ? null : descending ? "descending" : "ascending";
    const cell = (/** @type {Column} */ column, /** @type {any} */ row) =>
      h("td", { class: column.kind }, column.show ? column.show(row) : String(column.value?.(row) ?? ""));
    put(
      body,
      ordered.slice(0, shown).map((row) =>
        h(
          "tr",
          {},
          columns.map((column) => cell(column, row)),
        ),
      ),
    );
    put(more, rows.length > shown && h("button", { onclick: showAll }, `Show all ${rows.length}`));
    more.hidden = rows.length <= shown;
  };
  draw();
  const csv = h(
    "button",
    { "aria-label": `Download ${title} as CSV`, onclick: () => download(name, columns, ordered) },
    "CSV",
  );
  return card(
    title,
    [tools, csv].flat(2),
    h("div", { class: "scroll" }, h("table", { "aria-label": title }, h("thead", {}, h("tr", {}, headers)), body)),
    more,
  );
}
