// Terms in N-Triples syntax, and requests to the server.

/** A reply that is not an answer, with the place of a syntax error. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {Headers} headers
   */
  constructor(message, headers) {
    super(message);
    this.line = Number(headers.get("starfold-line"));
    this.column = Number(headers.get("starfold-column"));
  }
}

/**
 * @param {string} route
 * @param {Record<string, string>} parameters
 * @param {AbortSignal} [signal]
 * @returns {Promise<Response>}
 */
export async function ask(route, parameters, signal) {
  const response = await fetch(route, { method: "POST", body: new URLSearchParams(parameters), signal });
  if (!response.ok) throw new Refusal(await response.text(), response.headers);
  return response;
}

/**
 * The lines of an answer in TSV, up to `most`. Leaving the rest unread cancels the query.
 * @param {Response} response
 * @param {number} most
 * @returns {Promise<{lines: string[][], whole: boolean}>}
 */
export async function readLines(response, most) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  /** @type {string[]} */
  let lines = [];
  let rest = "";
  while (reader && lines.length <= most) {
    const { done, value } = await reader.read();
    if (done) break;
    lines = lines.concat((rest + value).split("\n"));
    rest = lines.pop() ?? "";
  }
  await reader?.cancel();
  return { lines: lines.slice(0, most).map((line) => line.split("\t")), whole: lines.length <= most };
}

/** @type {(literal: string) => string} */
export const lexical = (literal) => JSON.parse(literal.slice(0, literal.lastIndexOf('"') + 1));

/** @type {(iri: string) => string} */
export const localName = (iri) => /[^/#<]*\/?(?=>$)/.exec(iri)?.[0] || iri;

/**
 * A term as a person would like to read it.
 * @param {string} term
 * @param {Record<string, string>} prefixes
 * @returns {string}
 */
export function readable(term, prefixes) {
  if (term.startsWith('"')) return lexical(term);
  const known = Object.entries(prefixes).find(([, start]) => term === `<${start}${localName(term)}>`);
  return known ? `${known[0]}:${localName(term)}` : term;
}

/**
 * The triples of a path, which is nodes and edges in turn, with ^ before an edge that was walked backwards.
 * @param {string} path
 * @returns {string[][]}
 */
export function pathTriples(path) {
  const terms = path.match(/"(?:[^"\\]|\\.)*"\S*|\S+/g) ?? [];
  return terms.flatMap((edge, at) => {
    if (at % 2 === 0) return [];
    return [edge.startsWith("^") ? [terms[at + 1], edge.slice(1), terms[at - 1]] : [terms[at - 1], edge, terms[at + 1]]];
  });
}
