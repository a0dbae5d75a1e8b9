//! Finds the line ends at which a Turtle or TriG statement ends.
//!
//! It follows the lexical rules, so a full stop in a string, an IRI or a comment never counts.
//! Only a long string continues on the next line, so an unclosed `"` or `<` harms only its own.

use memchr::{memchr, memchr2};

use super::Syntax;

/// Where in a TriG document the scanner is.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Graph {
    #[default]
    Outside,
    /// Within braces, which this label (empty for the default graph) can open again.
    Inside(Vec<u8>),
    /// Within braces that cannot be opened again, such as those of `[] { … }`.
    Whole,
}

pub(super) struct Scanner {
    trig: bool,
    pub graph: Graph,
    /// May be true without cause, but never false with one.
    pub saw_directive: bool,
    long_quote: Option<u8>,
    /// Whether the current statement has begun, and whether it may hold a directive.
    open: bool,
    directive: bool,
    /// The latest token outside braces, which may turn out to name a graph.
    token: Vec<u8>,
}

impl Scanner {
    pub fn new(syntax: Syntax, graph: Graph) -> Self {
        let trig = syntax == Syntax::TriG;
        Self {
            trig,
            graph,
            saw_directive: false,
            long_quote: None,
            open: false,
            directive: false,
            token: Vec::new(),
        }
    }

    /// Takes the next line; true if the text may be cut after it.
    pub fn ends_statement(&mut self, line: &[u8]) -> bool {
        let mut rest = line;
        let mut tokens = (!self.open).then_some(0);
        let mut sparql_directive_tokens = None;
        loop {
            if let Some(quote) = self.long_quote {
                let Some(end) = string_end(rest, &[quote; 3]) else { return false };
                (rest, self.long_quote) = (&rest[end..], None);
            }
            rest = rest.trim_ascii_start();
            let length = match *rest {
                [] => break,
                [b'#', ..] => {
                    rest = &rest[memchr(b'\r', rest).unwrap_or(rest.len())..];
                    continue;
                }
                [quote @ (b'"' | b'\''), b, c, ..] if b == quote && c == quote => {
                    self.long_quote = Some(quote);
                    3
                }
                [quote @ (b'"' | b'\''), ..] => {
                    string_end(&rest[1..], &[quote]).map_or(rest.len(), |end| end + 1)
                }
                [b'<', ..] => memchr(b'>', rest).map_or(rest.len(), |at| at + 1),
                [b'{' | b'}', ..] => 1,
                _ => word_length(rest),
            };
            let token;
            (token, rest) = rest.split_at(length);
            if tokens == Some(0) {
                let lengths = [(&b"prefix"[..], 3), (b"base", 2)];
                sparql_directive_tokens = lengths
                    .iter()
                    .find(|(word, _)| token.eq_ignore_ascii_case(word))
                    .map(|(_, count)| *count);
            }
            tokens = tokens.map(|count| count + 1);
            self.take(token);
        }
        if sparql_directive_tokens.is_some() && sparql_directive_tokens == tokens {
            self.close();
        }
        !self.open && self.graph != Graph::Whole
    }

    fn take(&mut self, token: &[u8]) {
        match token {
            b"{" if self.trig => {
                let label = std::mem::take(&mut self.token);
                let doubtful = !label.starts_with(b"<") && label.iter().any(|byte| b"].\\".contains(byte));
                self.graph = if self.directive || doubtful { Graph::Whole } else { Graph::Inside(label) };
                return self.close();
            }
            b"}" if self.trig => {
                self.graph = Graph::Outside;
                return self.close();
            }
            [b'<' | b'"' | b'\'', ..] => {}
            word => {
                let names =
                    |part: &[u8]| part.eq_ignore_ascii_case(b"prefix") || part.eq_ignore_ascii_case(b"base");
                if word.split(|byte| b".@:".contains(byte)).any(names) {
                    (self.directive, self.saw_directive) = (true, true);
                }
                if word.ends_with(b".") && !word.ends_with(b"\\.") {
                    return self.close();
                }
            }
        }
        self.open = true;
        if self.trig && self.graph == Graph::Outside {
            token.clone_into(&mut self.token);
        }
    }

    fn close(&mut self) {
        (self.open, self.directive) = (false, false);
        self.token.clear();
    }
}

/// The length of a string's rest, with its closing quotes.
fn string_end(text: &[u8], quotes: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr2(quotes[0], b'\\', text.get(at..)?)?;
        if text[at..].starts_with(quotes) {
            return Some(at + quotes.len());
        }
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
}

fn word_length(text: &[u8]) -> usize {
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        match byte {
            b'\\' => at += 2,
            b' ' | b'\t' | b'\r' | b'\n' | b'<' | b'"' | b'\'' | b'#' | b'{' | b'}' if at > 0 => break,
            _ => at += 1,
        }
    }
    at.min(text.len())
}
