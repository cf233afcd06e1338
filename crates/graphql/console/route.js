// The whole state of a view is in its URL. Links keep the point of knowledge, `at`.

import { h, small } from "./dom.js";

/** @typedef {Record<string, string | number | null | undefined>} Params */

export function current() {
  const [path, search] = location.hash.slice(1).split("?");
  return {
    path: path.split("/").filter(Boolean).map(decodeURIComponent),
    params: Object.fromEntries(new URLSearchParams(search)),
  };
}

/** @param {(string | number)[]} path @param {Params} params */
export function href(path, params = {}) {
  const given = Object.entries({ at: current().params.at, ...params }).filter(
    ([, value]) => value != null && value !== "",
  );
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return `#/${path.map(encodeURIComponent).join("/")}${search && `?${search}`}`;
}

/** This view, with some parameters changed. @param {Params} params */
export const here = (params) => href(current().path, { ...current().params, ...params });

/** @param {Params} params */
export function change(params) {
  location.hash = here(params);
}

/** @param {import("./dom.js").Child} text @param {(string | number)[]} path @param {Params} [params] */
export const link = (text, path, params) => h("a", { href: href(path, params) }, text);

/** Links that set one parameter. @param {string} name @param {string[]} options @param {string} chosen */
export const choices = (name, options, chosen) =>
  h(
    "div",
    { class: "choices", role: "group", "aria-label": name },
    options.map((option) =>
      h("a", { id: `${name}-${option}`, href: here({ [name]: option }), "aria-current": option === chosen }, option),
    ),
  );

/** A form whose fields become parameters. @param {string} action @param {...import("./dom.js").Child} fields */
export function form(action, ...fields) {
  const onsubmit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    change({
      after: null,
      ...Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, String(value).trim()])),
    });
  };
  const element = h("form", { class: "row", onsubmit }, ...fields, h("button", { id: `submit-${action}` }, action));
  return element;
}

/** @param {string} label @param {string} name @param {string | undefined} value */
export const field = (label, name, value, type = "text") =>
  h("label", {}, label, h("input", { id: `field-${name}`, name, type, value }));

/** @param {{id: string, name?: string} | null} instrument */
export const instrumentLink = (instrument) =>
  instrument && [link(instrument.id, ["instrument", instrument.id]), instrument.name ? small(instrument.name) : null];

/** @param {{position: number} | null} entry */
export const entryLink = (entry) => entry && link(`entry ${entry.position}`, ["entry", entry.position]);
