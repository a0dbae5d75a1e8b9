//! Decodes an answer, and draws it as a tree of labels.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;
use starfold_storage::term::Term;
use starfold_storage::term::vocabulary::local_name;
use starfold_storage::{Order, TermReader};

use super::matches::places;
use super::words::{Analyzer, readable_name, spans, split_humps};
use super::{Graph, Index, Matches, Node, Subgraph, Triple};
use crate::output::grid::printable;
use crate::{Found, Result, Store};

/// Whether a predicate gives labels, and if so how good: the lower the better.
pub(super) fn label_rank(predicate: &str) -> Option<usize> {
    ["prefLabel", "label", "name", "title"].iter().position(|name| *name == local_name(predicate))
}

pub(super) struct Names {
    index: Arc<Index>,
    reader: TermReader,
    terms: HashMap<Node, Term>,
    analyzer: Analyzer,
}

/// A drawing under way.
struct Drawing<'a> {
    matches: &'a Matches,
    /// The triples at each node that are not drawn yet.
    left: BTreeMap<Node, Vec<Triple>>,
    drawn: BTreeSet<Triple>,
    text: String,
}

impl Names {
    /// How many characters of a long text are shown.
    const WIDTH: usize = 80;
    /// Deeper branches are not indented further.
    const DEPTH: usize = 16;

    pub fn new(store: &Store, index: &Arc<Index>) -> Self {
        let reader = TermReader::new(Arc::clone(&store.snapshot));
        Self { index: Arc::clone(index), reader, terms: HashMap::default(), analyzer: Analyzer::new() }
    }

    fn term(&mut self, node: Node) -> Result<Term<&str>> {
        if !self.terms.contains_key(&node) {
            self.terms.insert(node, self.reader.get(self.index.graph.id(node))?.owned());
        }
        Ok(self.terms[&node].as_ref())
    }

    fn ntriples(&mut self, node: Node) -> Result<String> {
        let mut out = Vec::new();
        self.term(node)?.write_ntriples(&mut out);
        Ok(String::from_utf8_lossy(&out).into_owned())
    }

    pub fn written(&mut self, [subject, predicate, object]: Triple) -> Result<[String; 3]> {
        Ok([self.ntriples(subject)?, self.ntriples(predicate)?, self.ntriples(object)?])
    }

    /// The triple with a node's best label: one that matches, else one in English or in no language.
    fn label(&mut self, node: Node, matches: &Matches) -> Result<Option<Triple>> {
        let (index, mut labels) = (Arc::clone(&self.index), Vec::new());
        for (predicate, edges) in index.graph.edges(node, Order::Subject).by_predicate() {
            let Some(rank) = self.term(predicate)?.text().and_then(label_rank) else { continue };
            for (_, label) in edges.iter().filter(|&(_, label)| index.graph.is_literal(label)) {
                let foreign = matches!(self.term(label)?, Term::Lang(_, tag) if !tag.starts_with("en"));
                labels.push((!matches.hits.contains_key(&label), foreign, rank, [node, predicate, label]));
            }
        }
        Ok(labels.into_iter().min().map(|(.., triple)| triple))
    }

    pub fn present(&mut self, subgraph: Subgraph, matches: &Matches) -> Result<Found> {
        let Subgraph { score, root, mut triples, covered } = subgraph;
        let index = Arc::clone(&self.index);
        if triples.is_empty() {
            // A node that matches by its name alone is shown by one of its triples.
            let first = |end| Some(Graph::triple(root, end, index.graph.edges(root, end).iter().next()?));
            triples.extend(
                self.label(root, matches)?.or_else(|| first(Order::Subject)).or_else(|| first(Order::Object)),
            );
        }
        triples.sort_unstable();
        triples.dedup();
        let terms: BTreeSet<_> = triples.iter().flatten().copied().collect();
        let matched = terms.into_iter().filter(|term| matches.hits.contains_key(term));
        Ok(Found {
            score,
            matches: matched.map(|term| self.ntriples(term)).collect::<Result<_>>()?,
            keywords: matches.texts(covered),
            tree: self.draw(root, &triples, matches)?,
            triples: triples.into_iter().map(|triple| self.written(triple)).collect::<Result<_>>()?,
        })
    }

    fn draw(&mut self, root: Node, triples: &[Triple], matches: &Matches) -> Result<String> {
        let mut drawing =
            Drawing { matches, left: BTreeMap::new(), drawn: BTreeSet::new(), text: String::new() };
        for &triple in triples {
            [triple[0], triple[2]]
                .into_iter()
                .for_each(|node| drawing.left.entry(node).or_default().push(triple));
        }
        self.draw_node(root, "", &mut drawing)?;
        Ok(drawing.text)
    }

    fn draw_node(&mut self, node: Node, indent: &str, drawing: &mut Drawing<'_>) -> Result<()> {
        let label = self.label(node, drawing.matches)?;
        drawing.text += &self.caption(node, label, drawing.matches)?;
        // A label that is the caption needs no line, unless the answer is connected through it.
        let is_caption = |triple: &Triple| drawing.left.get(&triple[2]).is_some_and(|at| at.len() == 1);
        drawing.drawn.extend(label.filter(is_caption));
        let mut branches = drawing.left.remove(&node).unwrap_or_default();
        branches.retain(|&triple| drawing.drawn.insert(triple));
        for (place, &[subject, predicate, object]) in branches.iter().enumerate() {
            let (fork, below) =
                if place + 1 == branches.len() { ("└─", "   ") } else { ("├─", "│  ") };
            let label = self.label(predicate, drawing.matches)?;
            let name = self.name(label.map_or(predicate, |label| label[2]), drawing.matches)?;
            let (edge, other) = match subject == node {
                true if Some(predicate) == self.index.graph.is_a => ("a".to_owned(), object),
                true => (format!("{name} →"), object),
                false => (format!("← {name} ─"), subject),
            };
            drawing.text += &format!("\n{indent}{fork} {edge} ");
            let below = if indent.chars().count() < 3 * Self::DEPTH { below } else { "" };
            self.draw_node(other, &format!("{indent}{below}"), drawing)?;
        }
        Ok(())
    }

    /// A node's label or name, and a class that tells it from its namesakes.
    fn caption(&mut self, node: Node, label: Option<Triple>, matches: &Matches) -> Result<String> {
        let (index, name) =
            (Arc::clone(&self.index), self.name(label.map_or(node, |label| label[2]), matches)?);
        let graph = &index.graph;
        if graph.is_literal(node) {
            return Ok(format!("\"{name}\""));
        }
        let classes =
            graph.is_a.into_iter().flat_map(|is_a| graph.edges(node, Order::Subject).with(is_a).iter());
        let Some((_, class)) = classes.min_by_key(|&(_, class)| graph.degree(class)) else { return Ok(name) };
        let label = self.label(class, matches)?;
        Ok(format!("{name} ({})", self.name(label.map_or(class, |label| label[2]), matches)?))
    }

    /// A term's text, safe for a terminal, with its keywords marked. A long one is cut around the first.
    fn name(&mut self, node: Node, matches: &Matches) -> Result<String> {
        let (mut text, is_iri) = match self.term(node)? {
            Term::Blank(_) => return Ok("[]".to_owned()),
            Term::Iri(iri) => (readable_name(iri), true),
            literal => (literal.text().unwrap_or_default().to_owned(), false),
        };
        let mask = matches.hits.get(&node).map_or(0, |hit| hit.mask);
        let mut mark = |text: &str| {
            let words: Vec<_> = spans(text).take(if mask == 0 { 0 } else { usize::MAX }).collect();
            let stems: Vec<_> =
                words.iter().map(|word| self.analyzer.stem(&text[word.clone()]).to_owned()).collect();
            let mut marked = vec![false; text.len()];
            for wanted in places(mask).map(|place| &matches.keywords[place].stems) {
                for (at, _) in stems.windows(wanted.len()).enumerate().filter(|(_, found)| found == wanted) {
                    marked[words[at].start..words[at + wanted.len() - 1].end].fill(true);
                }
            }
            marked
        };
        let mut marked = mark(&text);
        if is_iri && mask != 0 && !marked.contains(&true) {
            text = split_humps(&text);
            marked = mark(&text);
        }
        let chars: Vec<_> = text.char_indices().map(|(at, c)| (c, marked[at])).collect();
        let first = chars.iter().position(|&(_, marked)| marked).unwrap_or(0);
        let start = first.saturating_sub(Self::WIDTH / 4).min(chars.len().saturating_sub(Self::WIDTH));
        let end = chars.len().min(start + Self::WIDTH);
        let mut shown = String::from(if start > 0 { "…" } else { "" });
        for stretch in chars[start..end].chunk_by(|a, b| a.1 == b.1) {
            let text = printable(&stretch.iter().map(|&(c, _)| c).collect::<String>());
            let [open, close] = if stretch[0].1 { Found::MARKS } else { ["", ""] };
            shown.extend([open, &text, close]);
        }
        Ok(shown + if end < chars.len() { "…" } else { "" })
    }
}
