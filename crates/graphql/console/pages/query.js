// Tries the API.

import { post } from "../api.js";
import { card, h, heading, put } from "../dom.js";
import { here } from "../route.js";

/** @param {string} id */
function examples(id) {
  const ofIndex = (/** @type {string[]} */ ...lines) =>
    [
      `query ($at: KnownAt) {`,
      `  index(id: ${JSON.stringify(id)}, knownAt: $at) {`,
      ...lines.map((line) => `    ${line}`),
      "  }",
      "}",
    ].join("\n");
  return {
    "Latest level": ofIndex("name", "position", "level { date variant value source }"),
    Composition: ofIndex("composition {", "  date", "  constituents { instrument { id name } weight }", "}"),
    "A page of levels": ofIndex(
      "levels(first: 5, published: true) {",
      "  totalCount",
      "  pageInfo { hasNextPage endCursor }",
      "  nodes { date variant value restated }",
      "}",
    ),
    Corrections: ofIndex(
      "corrections(first: 3) {",
      "  nodes {",
      "    id state reason",
      "    levels(first: 5) { nodes { date before after bp } }",
      "  }",
      "}",
    ),
    "The log":
      "query ($at: KnownAt) {\n  entries(first: 5, knownAt: $at) {\n    nodes { position time actor kind summary }\n  }\n}",
    "Fields of an index": '{\n  __type(name: "Index") {\n    fields { name description }\n  }\n}',
  };
}

/** @param {import("../api.js").Page} page */
export async function query(page) {
  const { indices } = await page.ask("query($at: KnownAt) { indices(first: 1, knownAt: $at) { nodes { id } } }");
  const all = Object.entries(examples(indices.nodes[0]?.id ?? "example"));
  const text = page.params.q ?? all[0][1];
  const result = h("pre", { tabindex: 0, "aria-label": "Response", "aria-live": "polite" });
  const run = async () => {
    if (editor.value !== text) history.replaceState(null, "", here({ q: editor.value }));
    put(
      result,
      await post(editor.value, { at: { position: page.known.position } }).then(
        (response) => JSON.stringify(response, null, 2),
        String,
      ),
    );
  };
  const onkeydown = (/** @type {KeyboardEvent} */ event) =>
    event.key === "Enter" && (event.ctrlKey || event.metaKey) && run();
  const editor = h("textarea", { rows: 20, spellcheck: "false", "aria-label": "Query", onkeydown }, text);
  await run();
  return [
    heading("API", "GraphQL at /graphql. Decimals are strings. Here, $at is the point of knowledge above."),
    h(
      "div",
      { class: "row" },
      h(
        "div",
        { class: "choices row" },
        all.map(([title, q]) => h("a", { href: here({ q }), "aria-current": q === text }, title)),
      ),
    ),
    h(
      "div",
      { class: "columns" },
      card("Query", h("button", { class: "primary", onclick: run }, "Run (Ctrl+Enter)"), editor),
      card("Response", null, result),
    ),
  ];
}
