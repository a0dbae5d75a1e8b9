// Example queries, made from the store's own predicates and terms.

import { ask, lexical, localName, readLines } from "./terms.js";

/** @typedef {{iri: string, multiplicity: number}} Predicate */

/** @type {(query: string) => Promise<string[]>} */
const firstRow = async (query) => (await readLines(await ask("sparql", { query, format: "tsv" }), 2)).lines[1] ?? [];

/**
 * For each tab, titles and texts.
 * @param {Predicate[]} predicates The largest ones.
 * @returns {Promise<Record<string, [string, string][]>>}
 */
export async function examples(predicates) {
  /** @type {Record<string, [string, string][]>} */
  const all = {
    sparql: [
      ["Classes", "SELECT ?class (COUNT(*) AS ?members) {\n  ?thing a ?class\n} GROUP BY ?class ORDER BY DESC(?members)"],
      ["Some triples", "SELECT * { ?s ?p ?o } LIMIT 100"],
    ],
    path: [],
    search: [],
  };
  for (const { iri } of [...predicates].sort((a, b) => b.multiplicity - a.multiplicity).slice(0, 6)) {
    const link = `<${iri}>`;
    const [start, own, ownText, next, nextText] = await firstRow(`SELECT ?s ?p ?a ?q ?b {
      { SELECT * { ?s ${link} ?o FILTER(isIRI(?s) && isIRI(?o)) } LIMIT 20 }
      ?s ?p ?a . ?o ?q ?b FILTER(isLiteral(?a) && isLiteral(?b) && STRLEN(?a) < 60 && STRLEN(?b) < 60) } LIMIT 1`).catch(() => []);
    if (!start) continue;
    const name = localName(link);
    all.sparql.unshift([`A star joined by ${name}`, `SELECT * {\n  ?thing ${own} ?name ;\n    ${link} ?other .\n  ?other ${next} ?otherName .\n}`]);
    all.path.push([`Along ${name}`, `${start} :: ${link} > *`], ["All within three steps", `${start} :: * (*3)`]);
    const words = [ownText, nextText].map((text) => lexical(text).split(/\s+/)[0]).join(" ");
    all.search.push([words, words]);
    break;
  }
  if (all.path.length === 0) all.path.push(["Any two steps", "* :: * > *"]);
  return all;
}
