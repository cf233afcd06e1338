// Builds elements. Text only ever becomes a text node, so nothing from the log can become markup.

/** @typedef {Node | string | number | null | undefined | false} Leaf */
/** @typedef {Leaf | Leaf[] | Leaf[][]} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => void)>} Attributes */

/** @template {Element} T @param {T} element @param {Attributes} attributes @param {Child[]} children @returns {T} */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, String(value));
  }
  put(element, ...children);
  return element;
}

/** Replaces an element's children. @param {Element} element @param {...Child} children */
export function put(element, ...children) {
  const fragment = document.createDocumentFragment();
  for (const child of children.flat(2)) {
    if (child != null && child !== false) fragment.append(typeof child === "number" ? String(child) : child);
  }
  element.replaceChildren(fragment);
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag @param {Attributes} attributes @param {...Child} children
 */
export const h = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @param {string} tag @param {Attributes} attributes @param {...Child} children */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {Child} title @param {Child} tools @param {...Child} body */
export const card = (title, tools, ...body) =>
  h(
    "section",
    { class: "card" },
    h("div", { class: "row spread" }, h("h2", {}, title), h("div", { class: "row" }, tools)),
    ...body,
  );

/** @param {Child} title @param {...Child} subtitle */
export const heading = (title, ...subtitle) => h("div", {}, h("h1", {}, title), h("p", { class: "soft" }, ...subtitle));

/** @param {...Child} text */
export const notice = (...text) => h("p", { class: "notice" }, ...text);

/** @param {...Child} text */
export const small = (...text) => h("span", { class: "small" }, ...text);

/** Names and values. One without a value is left out. @param {[string, Child][]} pairs */
export const facts = (pairs, kind = "") =>
  h(
    "dl",
    { class: `facts ${kind}` },
    pairs
      .filter(([, value]) => value != null && value !== false)
      .map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );

const TONES = {
  good: ["published", "approved", "in", "in-force", "restate"],
  watch: ["waiting", "due", "restated", "escalate", "differs", "superseded"],
  bad: ["rejected", "missing", "overdue"],
};

/** @param {string} word */
export const badge = (word) =>
  h("span", { class: `badge ${Object.entries(TONES).find(([, words]) => words.includes(word))?.[0] ?? ""}` }, word);

/** @param {{name: string, size: number, shown: Child}[]} rows */
export function bars(rows) {
  const largest = Math.max(...rows.map((row) => row.size), Number.MIN_VALUE);
  const cells = rows.map((row) => {
    const bar = h("div", { class: "bar" });
    bar.style.width = `${(100 * row.size) / largest}%`;
    return [h("span", {}, row.name), h("div", {}, bar), h("span", {}, row.shown)];
  });
  return h("div", { class: "bars" }, cells);
}

/** @param {string} label @param {string[]} options @param {string} chosen @param {(value: string) => void} change */
export const select = (label, options, chosen, change) =>
  h(
    "label",
    {},
    label,
    h(
      "select",
      { id: `choose-${label}`, onchange: (event) => change(event.target.value) },
      options.map((option) => h("option", { selected: option === chosen }, option)),
    ),
  );
