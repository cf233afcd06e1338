// The console in headless Chromium, which is found on the path or in CHROMIUM. SCREENSHOTS names a folder for a picture of each page.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { after, afterEach, before, test } from "node:test";
import { chromium } from "playwright-core";
import { Desk } from "./desk.js";

const BASKET = "solactive-demographic-trend";
const MARKUP = "<script>alert(1)</script>";
const desk = new Desk();
const complaints = [];
let [address, browser, page] = [];

before(async () => {
  address = await desk.serve("demo", "--serve");
  const executablePath = process.env.CHROMIUM ?? execSync("command -v chromium", { encoding: "utf8" }).trim();
  browser = await chromium.launch({ executablePath });
  page = await browser.newPage({ viewport: { width: 1320, height: 900 } });
  page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("dialog", (dialog) => complaints.push(`a dialog: ${dialog.message()}`) && dialog.dismiss());
  page.on(
    "request",
    (request) => request.url().startsWith(address) || complaints.push(`a request to ${request.url()}`),
  );
});

afterEach(() => assert.deepEqual(complaints.splice(0), []));

after(async () => {
  await browser.close();
  await desk.close();
});

/** Does something that leads to another view, and waits for that. */
async function step(action) {
  await page.evaluate(() => document.querySelector("main").removeAttribute("aria-busy"));
  await action();
  await page.waitForSelector('main[aria-busy="false"]');
}

async function open(route) {
  await page.goto("about:blank");
  await page.goto(`${address}#/${route}`);
  await page.waitForSelector('main[aria-busy="false"]');
}

const follow = (name) =>
  step(() =>
    page
      .getByRole("link", { name, exact: typeof name === "string" })
      .first()
      .click(),
  );
const rows = (title) => page.getByRole("table", { name: title, exact: true }).locator("tbody tr");
const column = (title, place) => rows(title).locator(`td:nth-child(${place})`).allInnerTexts();

test("from the list of indices to a correction, and back in time", async () => {
  const [published, restated] = desk.run("history", BASKET, "--date", "2025-12-29").map(({ level }) => level);
  await open("");
  assert.equal(await page.locator("svg.spark").count(), 5);
  await follow(/Demographic/);
  assert.equal(await page.locator(".chart .correction").count(), 1);
  await follow(/^Correction \d+/);
  const changed = "Published levels, before and after";
  assert.deepEqual([await column(changed, 4), await column(changed, 5)], [[published], [restated]]);

  await follow("As known before");
  assert.equal(await page.locator("#known form.past").count(), 1);
  assert.equal((await column("Levels", 2))[1], published);
  await follow(published);
  assert.deepEqual(await column("Publication history", 2), [published]);
  await follow("Back to the latest");
  assert.deepEqual(await column("Publication history", 2), [published, restated]);

  await step(() => page.locator(".small", { hasText: "approved by" }).getByRole("link").click());
  assert.match(await page.locator("main").innerText(), /synthetic-late-close\.csv[\s\S]*closed at/);
  await step(async () => {
    await page.getByLabel("Known at").fill("1");
    await page.keyboard.press("Enter");
  });
  assert.match(await page.locator("main").innerText(), /there is no entry/);
});

test("the chart answers to the pointer and to the keyboard", async () => {
  await open("index/solactive-cure?range=1Y");
  const day = () => page.locator(".readout > strong").innerText();
  await page.locator(".chart").hover({ position: { x: 60, y: 100 } });
  assert.match(await day(), /^2025-01/);
  await page.locator(".chart").focus();
  await page.keyboard.press("End");
  await page.keyboard.press("ArrowLeft");
  assert.equal(await day(), "2025-12-29");
  await step(() => page.keyboard.press("Enter"));
  assert.match(await page.locator(".formula").innerText(), /Level = /);
});

test("a composition sorts, keeps its order in the URL, and downloads as CSV", async () => {
  await open("index/indxx-longevity/composition?date=2020-06-30");
  await page.getByRole("button", { name: "Instrument" }).click();
  await open(page.url().split("#/")[1]);
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("button", { name: "Download Constituents" }).click(),
  ]);
  const lines = readFileSync(await download.path(), "utf8")
    .trim()
    .split("\r\n")
    .slice(1);
  const expected = desk
    .run("composition", "indxx-longevity", "--date", "2020-06-30")
    .map(({ id, weight }) => [id, weight]);
  assert.deepEqual(
    lines.map((line) => line.split(",").slice(0, 2)),
    expected,
  );
});

test("a review says why a stock is out", async () => {
  const { id, reason } = desk.run("review", "ecpi-longevity-winners", "--date", "2025-09-30").at(-1);
  await open("index/ecpi-longevity-winners/reviews");
  await step(async () => {
    await page.getByLabel("Why is this stock out?").fill(id);
    await page.keyboard.press("Enter");
  });
  assert.deepEqual([await column("Candidates", 2), await column("Candidates", 6)], [["out"], [reason]]);
});

test("every page opens, also in a narrow window, and every example runs", async () => {
  const [{ proposal: id }] = desk.run("proposals");
  const tabs = ["", "/composition", "/reviews", "/esg", "/rules"].map((tab) => `index/solactive-cure${tab}`);
  const others = [
    `index/${BASKET}/explain?date=2025-12-15`,
    "instrument/SYN010",
    "corrections",
    `correction/${id}`,
    "status",
    "log",
    `entry/${id - 1}`,
    "query",
  ];
  for (const [place, route] of ["", ...tabs, ...others].entries()) {
    for (const width of [380, 1320]) {
      await page.setViewportSize({ width, height: 900 });
      await open(route);
      assert.deepEqual(await page.locator(".notice").allInnerTexts(), [], route);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width, route);
      if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${width}-${place}.png` });
    }
  }
  for (const title of (await page.locator(".choices a").allInnerTexts()).reverse()) {
    await step(() => page.locator(".choices").getByText(title).click());
    assert.deepEqual(
      Object.keys(JSON.parse(await page.getByLabel("Response").innerText())),
      ["data", "extensions"],
      title,
    );
  }
});

test("markup and formulas in the log stay text", async () => {
  const file = (kind, text) => desk.run("import", kind, desk.write("f.csv", text));
  file("instruments", `id,currency,name\n${MARKUP},EUR,${MARKUP}\n=1+1,EUR,<img src=x onerror=alert(2)>`);
  file("prices", `date,id,close\n2025-12-30,${MARKUP},1\n2025-12-30,=1+1,1`);
  const rules = `id = "odd"\nname = "${MARKUP}"\ncurrency = "EUR"\ncalendar = "weekdays"\nbase_date = 2025-12-30\nbase_level = 1\nvariants = ["PR"]`;
  desk.run(
    "define",
    desk.write("odd.toml", `${rules}\nbasket.members = ["${MARKUP}", "=1+1"]\nweighting.method = "equal"`),
  );
  await step(() => page.getByRole("button", { name: "The log has grown" }).click());
  await open("index/odd/composition");
  assert.equal(await page.locator("h1").innerText(), MARKUP);
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("button", { name: "Download Constituents" }).click(),
  ]);
  assert.match(readFileSync(await download.path(), "utf8"), /\r\n'=1\+1,/);
  await follow(MARKUP);
  assert.deepEqual(
    [await page.locator("h1").innerText(), await page.locator("main script, main img").count()],
    [MARKUP, 0],
  );
});

test("a review shows its steps, targets and reserves, and a composition its units", async () => {
  const rules = `id = "stepped"
name = "Synthetic"
currency = "EUR"
calendar = "weekdays"
base_date = 2025-12-01
base_level = 1000
variants = ["PR"]
selection = { rank = ["highest market_cap"], count = 10, refill = "last review", reserves = 2 }
[weighting]
method = "market-cap"
hold = "units"
units = "shares_outstanding"
steps = [{ cap = "10%" }, { when = "largest(weight) > 50%", cap = "50%" }]
targets = [{ average = "free_float", at_most = 1 }]`;
  desk.run("define", desk.write("stepped.toml", rules));
  await step(() => page.getByRole("button", { name: "The log has grown" }).click());
  await open("index/stepped/reviews");
  assert.deepEqual(await column("Steps of the weighting", 3), ["yes", "no"]);
  assert.deepEqual(await column("The 100 largest weights in each step", 5), Array(10).fill("10.00%"));
  assert.deepEqual([await column("Targets", 1), await rows("Reserves").count()], [["free_float"], 2]);
  await open("index/stepped/composition");
  assert.ok((await column("Constituents", 10)).includes("1.000000"));
});

test("an index that was taken over shows its inherited levels, its list and a judged close", async () => {
  const file = (kind, text) => desk.run("import", kind, desk.write("f.csv", text));
  file("instruments", "id,currency\nT1,EUR\nT2,EUR");
  file("prices", "date,id,close\n2025-12-29,T1,10\n2025-12-29,T2,10\n2025-12-30,T1,10\n2025-12-30,T2,10");
  const rules = `id = "taken"\nname = "Synthetic"\ncurrency = "EUR"\ncalendar = "weekdays"\nbase_date = 2025-12-29\nbase_level = 100\nvariants = ["PR"]`;
  desk.run("define", desk.write("taken.toml", `${rules}\nweighting.method = "given"`));
  file("compositions", "date,index,id,shares\n2025-12-29,taken,T1,1\n2025-12-29,taken,T2,1");
  file("history", "date,index,variant,level\n2025-12-26,taken,PR,97.5");
  file("decisions", "date,index,type,id,value,reason\n2025-12-30,taken,price,T2,12,Synthetic");
  await step(() => page.getByRole("button", { name: "The log has grown" }).click());
  await open("index/taken");
  assert.match(await page.locator("main").innerText(), /97\.5.*inherited|inherited.*97\.5/is);
  await open("index/taken/composition");
  assert.deepEqual(await column("Constituents", 9), ["judged", ""]);
  await open("index/taken/reviews");
  assert.match(await page.locator("main").innerText(), /It follows the list in/);
});

test("a derived index shows its levels and the numbers of its formula", async () => {
  const rules = `id = "twice"\nname = "Synthetic"\ncurrency = "EUR"\ncalendar = "weekdays"\nbase_date = 2025-12-29\nbase_level = 100\nvariants = ["PR"]`;
  desk.run("define", desk.write("twice.toml", `${rules}\nunderlying.index = "taken"\nexposure.leverage = 2`));
  await step(() => page.getByRole("button", { name: "The log has grown" }).click());
  await open("index/twice");
  assert.deepEqual(await column("Levels", 2), ["120.00", "100.00"]);
  assert.deepEqual(await page.locator("nav.tabs a").allInnerTexts(), ["Levels", "Explanation", "Rule book"]);
  assert.equal(await page.locator("main .notice").count(), 0);
  await follow("Explanation");
  assert.deepEqual(await column("Its numbers", 2), ["100", "100", "110", "2", "-1"]);
  await follow("Rule book");
  assert.equal(await page.locator("main .notice").count(), 0);
});
