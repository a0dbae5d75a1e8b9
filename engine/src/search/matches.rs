//! The terms that hold the keywords, and how well.

use std::cmp::Reverse;

use foldhash::HashMap;
use starfold_storage::Interrupt;

use super::words::{is_filler, spans};
use super::{Index, Keyword, Node, Report};
use crate::Result;

/// A set of keywords, by their places.
pub(super) type Mask = u16;

/// The places of the keywords in a set.
pub(super) fn places(mask: Mask) -> impl Iterator<Item = usize> {
    (0..Mask::BITS as usize).filter(move |place| mask >> place & 1 == 1)
}

/// How a term matches.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub mask: Mask,
    /// The share of the term's words that are keywords.
    pub closeness: f64,
}

pub(super) struct Matches {
    pub keywords: Vec<Keyword>,
    /// The keywords that match something.
    pub all: Mask,
    /// The closest first; of equally close ones, the best connected.
    pub ranked: Vec<(Node, Hit)>,
    pub hits: HashMap<Node, Hit>,
}

impl Matches {
    /// How many terms are kept for a keyword.
    const KEPT: usize = 5000;

    pub fn find(
        index: &Index,
        keywords: Vec<Keyword>,
        interrupt: &Interrupt,
        report: &mut Report,
    ) -> Result<Self> {
        let length = |Keyword { text, .. }: &Keyword| {
            spans(text).filter(|span| !is_filler(&text[span.clone()])).count()
        };
        let lengths: Vec<_> = keywords.iter().map(length).collect();
        let (mut found, mut all, mut cut) = (Vec::new(), 0, 0);
        let mut trim = |found: &mut Vec<(Node, Hit)>| {
            // Positive floats sort as their bits do.
            found.sort_by_cached_key(|&(node, hit)| {
                (Reverse((hit.closeness.to_bits(), index.graph.degree(node))), node)
            });
            let mut counts = [0; Mask::BITS as usize];
            found.retain(|(_, hit)| {
                places(hit.mask).for_each(|place| counts[place] += 1);
                let wanted = places(hit.mask).any(|place| counts[place] <= Self::KEPT);
                cut |= if wanted { 0 } else { hit.mask };
                wanted
            });
            interrupt.check()
        };
        index.text.find(&keywords, |node, mask, words| {
            let matched: usize = places(mask).map(|place| lengths[place]).sum();
            let closeness = (matched.max(1) as f64 / f64::from(words.max(1))).min(1.0);
            all |= mask;
            found.push((node, Hit { mask, closeness }));
            if found.len() > 4 * Self::KEPT * keywords.len() {
                trim(&mut found)?;
            }
            Ok(())
        })?;
        trim(&mut found)?;
        let matches = Self { keywords, all, hits: found.iter().copied().collect(), ranked: found };
        report.unmatched = matches.texts(!all);
        for keyword in matches.texts(cut) {
            report.note(format!("{keyword:?} is common: only its {} closest matches count", Self::KEPT));
        }
        Ok(matches)
    }

    /// Some keywords, as the user wrote them.
    pub fn texts(&self, mask: Mask) -> Vec<String> {
        places(mask).filter_map(|place| Some(self.keywords.get(place)?.text.clone())).collect()
    }
}
