// What the pages of one index share.

import { ofIndex } from "../api.js";
import { h, heading, notice } from "../dom.js";
import { href } from "../route.js";
import { composition } from "./composition.js";
import { explain } from "./explain.js";
import { levels } from "./levels.js";
import { reviews } from "./reviews.js";
import { esg, rules } from "./rules.js";

const TABS = [
  { name: "", title: "Levels", draw: levels },
  { name: "composition", title: "Composition", draw: composition },
  { name: "reviews", title: "Reviews", draw: reviews },
  { name: "explain", title: "Explanation", draw: explain },
  { name: "esg", title: "ESG", draw: esg },
  { name: "rules", title: "Rule book", draw: rules },
];

/** The views that a derived index does without. */
const OF_STOCKS = ["composition", "reviews", "esg"];

/** @param {import("../api.js").Page} page */
export async function index(page) {
  const about = await ofIndex(
    page,
    "id name underlying currency calendars baseDate baseLevel liveDate lastDate publishedThrough variants { variant name isin ric ticker }",
  );
  const tab = TABS.find((own) => own.name === page.path[2]) ?? TABS[0];
  const tabs = TABS.filter((own) => !(about.underlying && OF_STOCKS.includes(own.name))).map((own) =>
    h(
      "a",
      { href: href(["index", about.id, own.name].filter(Boolean)), "aria-current": own === tab && "page" },
      own.title,
    ),
  );
  const details = [
    about.id,
    about.currency,
    about.underlying && `derived from ${about.underlying}`,
    `${about.baseLevel} on ${about.baseDate}`,
    about.liveDate && `back-tested before ${about.liveDate}`,
    about.publishedThrough ? `published through ${about.publishedThrough}` : "not published",
    about.lastDate && `ends after ${about.lastDate}`,
  ];
  const view = await tab.draw(page, about).catch((error) => [notice(error.message)]);
  return [
    heading(about.name, details.filter(Boolean).join(" · ")),
    h("nav", { class: "tabs", "aria-label": "Views of the index" }, tabs),
    ...view,
  ];
}
