// Everything that the console shows comes through here.

/**
 * What a page is given. `ask` and `all` answer from one position, which a query takes as `$at`.
 * @typedef {object} Page
 * @property {string[]} path
 * @property {Record<string, string>} params
 * @property {{position: number, newestClose: string | null}} known
 * @property {(text: string, variables?: object) => Promise<any>} ask
 * @property {(text: string, variables: object, pick: (data: any) => any) => Promise<any[]>} all
 */

export class ApiError extends Error {
  /** @param {{message: string, extensions?: {code?: string}}} error @param {any} data What could be answered. */
  constructor(error, data) {
    super(error.message);
    this.code = error.extensions?.code;
    this.data = data;
  }
}

export const TOKEN = "indexlog-token";

/** The whole response, errors and all. @param {string} query @param {object} variables */
export async function post(query, variables) {
  const token = sessionStorage.getItem(TOKEN);
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  return (await fetch("graphql", { method: "POST", headers, body: JSON.stringify({ query, variables }) })).json();
}

/** @param {string} query @param {object} variables */
export async function ask(query, variables) {
  const { data, errors } = await post(query, variables);
  if (errors) throw new ApiError(errors[0], data);
  return data;
}

export const MORE = "pageInfo { hasNextPage endCursor }";

/** @param {number} position @returns {Pick<Page, "ask" | "all">} */
export function pinned(position) {
  /** @type {Page["ask"]} */
  const askAt = (text, variables) => ask(text, { at: { position }, ...variables });
  /** Follows a connection to its end. Its query takes `$after`, and asks for `nodes` and MORE. @type {Page["all"]} */
  const all = async (text, variables, pick) => {
    const nodes = [];
    for (let after = null, more = true; more; ) {
      const page = pick(await askAt(text, { ...variables, after }));
      nodes.push(...page.nodes);
      ({ endCursor: after, hasNextPage: more } = page.pageInfo);
    }
    return nodes;
  };
  return { ask: askAt, all };
}

/** Some fields of the index that a page is about. @param {Page} page @param {string} fields */
export const ofIndex = async (page, fields, declared = "", variables = {}) =>
  (
    await page.ask(`query($at: KnownAt, $id: String! ${declared}) { index(id: $id, knownAt: $at) { ${fields} } }`, {
      id: page.path[1],
      ...variables,
    })
  ).index;

/** All of one of its connections. @param {Page} page @param {string} name @param {string} fields */
export const allOfIndex = (page, name, fields, filter = "") =>
  page.all(
    `query($at: KnownAt, $id: String!, $after: String) { index(id: $id, knownAt: $at) { ${name}(first: 1000, after: $after ${filter}) { nodes { ${fields} } ${MORE} } } }`,
    { id: page.path[1] },
    (data) => data.index[name],
  );

/** All of a connection of the root. @param {Page} page @param {string} name @param {string} fields */
export const allOf = (page, name, fields) =>
  page.all(
    `query($at: KnownAt, $after: String) { ${name}(knownAt: $at, first: 500, after: $after) { nodes { ${fields} } ${MORE} } }`,
    {},
    (data) => data[name],
  );
