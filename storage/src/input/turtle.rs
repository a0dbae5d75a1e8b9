//! Turtle and TriG, in blocks of whole statements. Lines that are plain N-Triples take the fast path.

use oxrdf::{GraphName, Quad};
use oxttl::{TriGParser, TurtleParser, TurtleSyntaxError};

use super::plain::Scratch;
use super::statements::{Graph, Scanner};
use super::{Chunk, Directives, Parser, Sink, Syntax, split_lines};
use crate::{Result, StorageError};

const BLOCK_BYTES: usize = 32 << 10;

/// Whole statements.
#[derive(Clone)]
pub(super) struct Block<'a> {
    pub text: &'a [u8],
    pub newline: u8,
    pub first_line: u64,
    /// The graph that is open at the start.
    pub graph: Graph,
    /// Whether a graph goes on after the block.
    pub continues: bool,
}

impl<'a> Block<'a> {
    /// Takes statements from the front until they have at least `bytes`.
    fn split_off(&mut self, syntax: Syntax, bytes: usize) -> Self {
        let mut scanner = Scanner::new(syntax, self.graph.clone());
        let mut front = self.clone();
        let mut length = 0;
        for line in split_lines(self.text, self.newline) {
            length += line.len();
            self.first_line += 1;
            if scanner.ends_statement(line) && length >= bytes {
                break;
            }
        }
        (front.text, self.text) = self.text.split_at(length);
        front.continues = (self.continues || !self.text.is_empty()) && scanner.graph != Graph::Outside;
        self.graph = scanner.graph;
        front
    }
}

/// The first error in a block: its line within the block and column, both from 0, and its message.
pub(super) struct Fault {
    pub line: usize,
    pub column: u64,
    pub message: String,
}

impl<S: Sink> Parser<'_, S> {
    pub(super) fn parse_statements(&mut self, chunk: &Chunk) -> Result<()> {
        let (newline, graph) = (chunk.newline, chunk.graph.clone());
        let mut rest = Block {
            text: &chunk.text,
            newline,
            first_line: chunk.first_line,
            graph,
            continues: !chunk.is_last,
        };
        if rest.text.is_empty() && rest.graph != Graph::Outside {
            return self.parse_block(&rest);
        }
        let mut scratch = Scratch::default();
        while let Some(line) = split_lines(rest.text, newline).next() {
            if rest.graph == Graph::Outside && self.take_plain_line(line, newline, &mut scratch)? {
                (rest.text, rest.first_line) = (&rest.text[line.len()..], rest.first_line + 1);
            } else {
                self.parse_block(&rest.split_off(self.syntax, BLOCK_BYTES))?;
            }
        }
        Ok(())
    }

    fn parse_block(&mut self, block: &Block<'_>) -> Result<()> {
        self.interrupt.check()?;
        let directives = self.directives.clone();
        let (syntax, lenient) = (self.syntax, self.lenient);
        // A strict load ends at the first error, so it need not hold triples back.
        let mut held = Vec::new();
        let outcome = read(block, syntax, lenient, &directives, |quad| match self.skip_invalid {
            true => {
                held.push(quad);
                Ok(())
            }
            false => self.add_parsed(&quad, block.first_line),
        })?;
        match outcome {
            Ok(directives) => self.accept(directives, &held, block.first_line),
            Err(fault) if !self.skip_invalid => {
                let line = split_lines(block.text, block.newline).nth(fault.line).unwrap_or_default();
                Err(self
                    .error(block.first_line + fault.line as u64, fault.column + 1, fault.message, line)
                    .into())
            }
            Err(fault) => {
                let mut rest = block.clone();
                let mut statement = rest.split_off(syntax, 0);
                if rest.text.is_empty() {
                    return self.repair(block, fault);
                }
                loop {
                    self.parse_block(&statement)?;
                    if rest.text.is_empty() {
                        return Ok(());
                    }
                    statement = rest.split_off(syntax, 0);
                }
            }
        }
    }

    pub(super) fn accept(&mut self, directives: Directives, quads: &[Quad], line: u64) -> Result<()> {
        self.directives = directives;
        quads.iter().try_for_each(|quad| self.add_parsed(quad, line))
    }
}

/// Parses a block up to its first error, and gives the directives that hold after it.
pub(super) fn read(
    block: &Block<'_>,
    syntax: Syntax,
    lenient: bool,
    directives: &Directives,
    mut add: impl FnMut(Quad) -> Result<()>,
) -> Result<Result<Directives, Fault>> {
    let (opening, added_lines) = match &block.graph {
        Graph::Inside(label) => ([label, &b" {\n"[..]].concat(), 1),
        _ => (Vec::new(), 0),
    };
    let text = [&opening[..], block.text, if block.continues { b"\n}" } else { b"" }].concat();
    let fault = |error: TurtleSyntaxError| {
        let start = error.location().start;
        Fault {
            line: start.line.saturating_sub(added_lines) as usize,
            column: start.column,
            message: error.message().to_owned(),
        }
    };
    let unlawful =
        |error| StorageError::InvalidOption(format!("the base or a prefix is not an IRI: {error}"));
    // The two parsers have the same methods, but no trait in common.
    macro_rules! run {
        ($parser:ty, $to_quad:expr) => {{
            let mut parser = if lenient { <$parser>::new().lenient() } else { <$parser>::new() };
            if let Some(base) = &directives.base {
                parser = parser.with_base_iri(base).map_err(unlawful)?;
            }
            // Only a lenient load has unlawful prefixes, which only a directive can declare.
            let mut declarations = Vec::new();
            for (name, iri) in &directives.prefixes {
                if lenient && oxiri::Iri::parse(iri.as_str()).is_err() {
                    declarations
                        .extend(format!("@prefix {name}: {} . ", crate::term::Term::Iri(iri)).bytes());
                } else {
                    parser = parser.with_prefix(name, iri).map_err(unlawful)?;
                }
            }
            let text = if declarations.is_empty() { text } else { [declarations, text].concat() };
            let mut reader = parser.for_slice(&text);
            for item in &mut reader {
                match item {
                    Ok(item) => add($to_quad(item))?,
                    Err(error) => return Ok(Err(fault(error))),
                }
            }
            let prefixes = reader.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())).collect();
            Ok(Ok(Directives { base: reader.base_iri().map(str::to_owned), prefixes }))
        }};
    }
    match syntax {
        Syntax::TriG => run!(TriGParser, std::convert::identity),
        _ => run!(TurtleParser, |triple: oxrdf::Triple| triple.in_graph(GraphName::DefaultGraph)),
    }
}
