// Standard GraphQL clients against the server.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { after, before, test } from "node:test";
import { buildClientSchema, buildSchema, findBreakingChanges, getIntrospectionQuery, validateSchema } from "graphql";
import { GraphQLClient } from "graphql-request";
import { createClient } from "graphql-ws";
import WebSocket from "ws";
import { Desk } from "./desk.js";

const TOKEN = "a-synthetic-token-for-tests";
const Authorization = `Bearer ${TOKEN}`;
const desk = Desk.quickstart();
let http;
let url;

const connect = (connectionParams) =>
  createClient({ url, webSocketImpl: WebSocket, connectionParams, retryAttempts: 0 });
const next = async (stream) => Object.values((await stream.next()).value.data)[0];

before(async () => {
  const address = await desk.serve("serve", "--tokens", desk.write("tokens", TOKEN));
  http = new GraphQLClient(`${address}graphql`, { headers: { Authorization } });
  url = `${address.replace("http", "ws")}graphql`;
});

after(async () => {
  const open = connect({ Authorization }).iterate({ query: "subscription { publications(after: 0) { from } }" });
  await open.next();
  const closed = assert.rejects(
    async () => {
      for await (const _ of open);
    },
    { code: 1001 },
  );
  assert.equal(await desk.close(), 0);
  await closed;
});

test("introspection gives a valid schema, which is the committed one", async () => {
  const served = buildClientSchema(await http.request(getIntrospectionQuery({ oneOf: true })));
  const committed = buildSchema(readFileSync(new URL("../../schema/indexlog.graphql", import.meta.url), "utf8"));
  assert.deepEqual(
    [
      validateSchema(served),
      findBreakingChanges(committed, served).filter(({ type }) => !type.startsWith("DIRECTIVE")),
    ],
    [[], []],
  );
  assert.equal(served.getMutationType(), null);
});

test("publications and corrections are pushed as other processes append", { timeout: 30_000 }, async () => {
  const [client, [{ position }]] = [connect({ Authorization }), desk.run("head")];
  const publications = client.iterate({
    query: `subscription { publications(index: "trio", after: ${position}) { restated through levels { value } } }`,
  });
  const corrections = client.iterate({
    query: `subscription { corrections(after: ${position}) { state impacts { outcome } } }`,
  });
  desk.run("publish", "trio");
  assert.deepEqual(await next(publications), {
    restated: false,
    through: "2024-04-03",
    levels: desk.run("levels", "trio", "--from", "2024-04-03").map(({ level }) => ({ value: level })),
  });

  const [{ correction }] = desk.run(
    "correction",
    "propose",
    "prices",
    desk.write("late.csv", "date,id,close\n2024-04-03,ALFA,54"),
    "--reason",
    "Synthetic",
  );
  desk.run("approve", String(correction), "--actor", "checker");
  assert.deepEqual(
    [await next(corrections), await next(corrections)],
    [
      { state: "waiting", impacts: [{ outcome: null }] },
      { state: "approved", impacts: [{ outcome: "restate" }] },
    ],
  );
  assert.equal((await next(publications)).restated, true);
  await client.dispose();
});

test("ticks on standard input become pushed levels while the stream stays open", { timeout: 30_000 }, async () => {
  const client = connect({ Authorization });
  const levels = client.iterate({
    query: 'subscription { intraday(index: "trio", variant: PR) { time value traded } }',
  });
  const feed = desk.start("import", "ticks", "-", "--every", "0");
  feed.stdin.write("time,id,price\n");
  // The subscription starts at the newest position, so the tick is repeated until it has.
  const ticking = setInterval(() => feed.stdin.write("2024-04-04T10:00:00Z,ALFA,60\n"), 100);
  const pushed = await next(levels);
  clearInterval(ticking);
  feed.stdin.end();
  assert.deepEqual(await once(feed, "exit"), [0, null]);
  const [{ level }] = desk.run("intraday", "trio", "--time", pushed.time);
  assert.deepEqual(pushed, { time: "2024-04-04T10:00:00.000000Z", value: level, traded: 1 });
  await client.dispose();
});

test("a socket needs the token, and is held to the same limits", { timeout: 30_000 }, async () => {
  const query = "{ knowledge { position } }";
  await assert.rejects(connect({}).iterate({ query }).next());
  await assert.rejects(connect({ Authorization: "Bearer another-synthetic-token" }).iterate({ query }).next());
  const client = connect({ Authorization });
  const { value } = await client.iterate({ query: "{ entries(first: 1001) { totalCount } }" }).next();
  assert.equal(value.errors[0].extensions.code, "LIMIT_EXCEEDED");
  await client.dispose();
});
