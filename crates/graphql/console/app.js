// Draws the view that the URL names, under the "known at" control.

import { ApiError, ask, pinned, TOKEN } from "./api.js";
import { card, h, heading, notice, put } from "./dom.js";
import { instant } from "./format.js";
import { correction, corrections } from "./pages/corrections.js";
import { index } from "./pages/frame.js";
import { instrument } from "./pages/instrument.js";
import { entry, log } from "./pages/log.js";
import { overview } from "./pages/overview.js";
import { query } from "./pages/query.js";
import { status } from "./pages/status.js";
import { change, current, here, href } from "./route.js";

const PAGES = new Map(
  Object.entries({ "": overview, index, instrument, corrections, correction, status, log, entry, query }),
);
/** Each with the pages that belong to it, its own first. */
const SECTIONS = {
  Indices: ["", "index", "instrument"],
  Corrections: ["corrections", "correction"],
  Status: ["status"],
  Log: ["log", "entry"],
  API: ["query"],
};
const KNOWLEDGE =
  "query($at: KnownAt) { knowledge(knownAt: $at) { position newestClose assurance synthetic entry { time } } newest: knowledge { position } }";

const [sections, control, main, footer] = ["sections", "known", "page", "assurance"].map(
  (id) => /** @type {HTMLElement} */ (document.getElementById(id)),
);
const news = h("span", { role: "status" });
let [turn, shownHead, shownPath] = [0, -1, ""];

/** A position, a date for its end in UTC, or a time, which is in UTC unless it says otherwise. @param {string | undefined} text */
function knownAt(text) {
  if (!text) return null;
  if (/^\d+$/.test(text)) return { position: Number(text) };
  const time = text
    .replace(/ UTC$/, "")
    .replace(" ", "T")
    .replace(/T\d\d:\d\d$/, "$&:00");
  if (!time.includes("T")) return { time: `${time}T23:59:59.999999Z` };
  return { time: /(Z|[+-]\d\d:\d\d)$/.test(time) ? time : `${time}Z` };
}

/** @param {string | undefined} at @param {{position: number, entry: {time: string} | null} | null} known @param {number} head */
function drawControl(at, known, head) {
  const text = h("input", { id: "known-at", type: "text", value: at, placeholder: "position, date or time" });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    change({ at: text.value.trim() });
  };
  const slider = h("input", {
    id: "known-slider",
    type: "range",
    min: 0,
    max: head,
    value: Number(at) <= head ? at : known?.position,
    "aria-label": "Position in the log",
    oninput: () => {
      text.value = slider.value;
    },
    onchange: () => change({ at: Number(slider.value) === head ? null : slider.value }),
  });
  const where = known && `Position ${known.position} of ${head}${known.entry ? ` · ${instant(known.entry.time)}` : ""}`;
  put(news);
  put(
    control,
    h(
      "form",
      { class: at && "past", onsubmit },
      h("label", {}, "Known at", text),
      known && slider,
      h("span", { class: "soft" }, where),
      at && h("a", { class: "button", href: here({ at: null }) }, "Back to the latest"),
      news,
    ),
  );
}

function signIn() {
  const token = h("input", { type: "password", autocomplete: "off", required: true });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    sessionStorage.setItem(TOKEN, token.value.trim());
    draw();
  };
  const title = sessionStorage.getItem(TOKEN) ? "That token was refused" : "This server needs a token";
  return card(
    title,
    null,
    h("form", { class: "row", onsubmit }, h("label", {}, "Token", token), h("button", { class: "primary" }, "Sign in")),
  );
}

async function content(/** @type {number} */ own) {
  const { path, params } = current();
  const links = Object.entries(SECTIONS).map(([title, pages]) =>
    h("a", { href: href([pages[0]]), "aria-current": pages.includes(path[0] ?? "") && "page" }, title),
  );
  put(
    sections,
    h(
      "a",
      { class: "brand", href: href([]) },
      h("img", { src: "icon.svg", alt: "", width: 24, height: 24 }),
      "indexlog",
    ),
    links,
  );
  const { knowledge, newest } = await ask(KNOWLEDGE, { at: knownAt(params.at) }).catch((error) => {
    drawControl(params.at, null, 0);
    throw error;
  });
  if (own === turn) {
    shownHead = newest.position;
    drawControl(params.at, knowledge, shownHead);
    put(footer, knowledge.assurance);
    if (knowledge.synthetic)
      sections.append(h("span", { class: "badge watch" }, "Synthetic data: no price or level is real"));
  }
  return (
    PAGES.get(path[0] ?? "")?.({ path, params, known: knowledge, ...pinned(knowledge.position) }) ??
    heading("There is no such page")
  );
}

async function draw() {
  const [own, focused] = [++turn, document.activeElement?.id];
  main.ariaBusy = "true";
  const view = await content(own).catch((error) =>
    error instanceof ApiError && error.code === "UNAUTHENTICATED"
      ? signIn()
      : [heading("No answer"), notice(error.message)],
  );
  if (own !== turn) return;
  put(main, view);
  main.ariaBusy = "false";
  document.title = `${main.querySelector("h1")?.textContent ?? "Sign in"} · indexlog`;
  const [path] = location.hash.split("?");
  if (path !== shownPath) scrollTo(0, 0);
  if (own > 1)
    ((path === shownPath && focused && document.getElementById(focused)) || main).focus({ preventScroll: true });
  shownPath = path;
}

/** A view never changes under its reader, so a log that has grown is only announced. */
async function watch() {
  if (document.hidden || shownHead < 0 || current().params.at || news.hasChildNodes()) return;
  const found = await ask("{ knowledge { position } }", {}).catch(() => null);
  if (found?.knowledge.position > shownHead)
    put(news, h("button", { type: "button", class: "primary", onclick: draw }, "The log has grown: refresh"));
}

addEventListener("hashchange", draw);
setInterval(watch, 3000);
draw();
