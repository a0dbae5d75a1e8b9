//! The named strategies: each plans a basic graph pattern as its paper does, exchange for exchange.
//!
//! They exist to be compared. `auto` is the builder's own way, and has no file here.

mod ntga;
mod star;

use crate::Result;
use crate::algebra::Triple;
use crate::build::{Builder, Rel};
use crate::cost::Estimate;

/// Plans some triple patterns, of which there is at least one, by the builder's strategy.
pub(crate) fn plan(builder: &mut Builder<'_>, triples: &[Triple], estimates: &[Estimate]) -> Result<Rel> {
    let edges: Vec<_> = triples.iter().zip(estimates).collect();
    Ok(ntga::plan(builder, &edges))
}

/// A triple pattern and its estimate.
type Edge<'a> = (&'a Triple, &'a Estimate);
