//! Gets the good lines out of a Turtle statement that has a bad one.
//!
//! A bad line is replaced by a stand-in of the same shape, whose triple is then dropped. Where no
//! stand-in fits, as when the subject itself is bad, the whole statement is skipped.

use std::borrow::Cow;

use oxrdf::Quad;

use super::plain::is_blank;
use super::turtle::{Block, Fault, read};
use super::{Directives, Parser, Sink, split_lines};
use crate::Result;

const STAND_IN: &str = "urn:starfold:skipped";

type Lines<'a> = [Cow<'a, [u8]>];
type Outcome = Result<(Directives, Vec<Quad>), Fault>;

impl<S: Sink> Parser<'_, S> {
    pub(super) fn repair(&mut self, block: &Block<'_>, first_fault: Fault) -> Result<()> {
        let original: Vec<_> = split_lines(block.text, block.newline).collect();
        let mut lines: Vec<_> = original.iter().map(|&line| Cow::Borrowed(line)).collect();
        let at = |line: usize| block.first_line + line as u64;
        let whole =
            self.error(at(first_fault.line), first_fault.column + 1, &first_fault.message, block.text);
        let mut skipped = Vec::new();
        let mut outcome = Err(first_fault);
        let (directives, mut quads) = loop {
            let fault = match outcome {
                Ok(parsed) => break parsed,
                Err(fault) => fault,
            };
            let Some((blamed, next)) = self.replace_bad_line(block, &mut lines, fault.line)? else {
                return self.reject(whole);
            };
            let column = if blamed == fault.line {
                fault.column + 1
            } else {
                original[blamed].trim_ascii_end().len() as u64
            };
            skipped.push(self.error(at(blamed), column, fault.message, original[blamed]));
            outcome = next;
        };
        quads.retain(|quad| !matches!(&quad.object, oxrdf::Term::NamedNode(object) if object == STAND_IN));
        let misplaced = |quad: &Quad| {
            quad.predicate == STAND_IN
                || matches!(&quad.subject, oxrdf::NamedOrBlankNode::NamedNode(subject) if subject == STAND_IN)
        };
        if quads.iter().any(misplaced) {
            return self.reject(whole);
        }
        self.rejected.append(&mut skipped);
        self.accept(directives, &quads, block.first_line)
    }

    /// Replaces the line that causes a fault by the stand-in that lets the parser get furthest.
    fn replace_bad_line(
        &self,
        block: &Block<'_>,
        lines: &mut Lines<'_>,
        fault: usize,
    ) -> Result<Option<(usize, Outcome)>> {
        let untouched = |line: &usize| matches!(&lines[*line], Cow::Borrowed(text) if !is_blank(text));
        let here = Some(fault).filter(|&line| line < lines.len()).filter(untouched);
        let before = (0..fault.min(lines.len())).rfind(untouched);
        // A line that lacks its end is noticed on the next one, which may be a good statement.
        let starts_afresh = match here {
            Some(line) => self.try_lines(block, &lines[line..])?.is_ok(),
            None => true,
        };
        for line in if starts_afresh { [before, here] } else { [here, before] }.into_iter().flatten() {
            let bad = lines[line].clone();
            let mut best: Option<(_, Fault)> = None;
            for stand_in in stand_ins(&bad, block.newline) {
                self.interrupt.check()?;
                lines[line] = Cow::Owned(stand_in);
                let furthest = best.as_ref().map_or((fault, u64::MAX), |(_, next)| (next.line, next.column));
                match self.try_lines(block, lines)? {
                    Ok(parsed) => return Ok(Some((line, Ok(parsed)))),
                    Err(next) if (next.line, next.column) > furthest => {
                        best = Some((lines[line].clone(), next))
                    }
                    Err(_) => {}
                }
            }
            if let Some((stand_in, next)) = best {
                lines[line] = stand_in;
                return Ok(Some((line, Err(next))));
            }
            lines[line] = bad;
        }
        Ok(None)
    }

    fn try_lines(&self, block: &Block<'_>, lines: &Lines<'_>) -> Result<Outcome> {
        let (text, mut quads) = (lines.concat(), Vec::new());
        let keep = |quad| {
            quads.push(quad);
            Ok(())
        };
        let outcome =
            read(&Block { text: &text, ..block.clone() }, self.syntax, self.lenient, &self.directives, keep)?;
        Ok(outcome.map(|directives| (directives, quads)))
    }
}

/// Lines that keep the subject or predicate of a bad line, if they can, and how it ends.
fn stand_ins(line: &[u8], newline: u8) -> Vec<Vec<u8>> {
    let words: Vec<_> = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect();
    let keepable = words.iter().take(2).take_while(|word| !b",;.".contains(&word[word.len() - 1])).count();
    let last = line.trim_ascii_end().last().filter(|byte| b",;.".contains(byte));
    let ends = last.map_or(&b".;, "[..], std::slice::from_ref);
    let mut stand_ins = Vec::new();
    for kept in (0..=keepable).rev() {
        for added in 1..=3 - kept {
            let body =
                [words[..kept].join(&b' '), format!(" <{STAND_IN}>").repeat(added).into_bytes()].concat();
            stand_ins.extend(ends.iter().map(|&end| [&body[..], &[b' ', end, newline]].concat()));
        }
    }
    stand_ins.push(vec![newline]);
    stand_ins
}
