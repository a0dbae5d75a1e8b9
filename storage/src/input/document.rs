//! RDF/XML and JSON-LD, which have no lines to cut at. Remote contexts are never fetched.

use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfParseError, RdfParser};

use super::source::Opened;
use super::{Parser, Sink, Syntax, lawful, raw_quad};
use crate::{Result, StorageError, SyntaxError};

pub(crate) fn parse_document<S: Sink>(parser: &mut Parser<'_, S>, input: Opened) -> Result<()> {
    let mut syntax = RdfParser::from_format(match input.syntax {
        Syntax::JsonLd => RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
        _ => RdfFormat::RdfXml,
    });
    if let Some(base) = &parser.directives.base {
        syntax = syntax
            .with_base_iri(base)
            .map_err(|error| StorageError::InvalidOption(format!("the base is not an IRI: {error}")))?;
    }
    // These parsers cannot go on after an error, so to skip a bad term it is checked here instead.
    let checked_here = parser.skip_invalid && !parser.lenient;
    let mut quads =
        if parser.lenient || checked_here { syntax.lenient() } else { syntax }.for_reader(input.text);
    for count in 0u64.. {
        if count % 4096 == 0 {
            parser.interrupt.check()?;
        }
        let quad = match quads.next() {
            None => break,
            Some(Ok(quad)) => quad,
            Some(Err(RdfParseError::Io(error))) => return Err(StorageError::read(parser.name, error)),
            Some(Err(RdfParseError::Syntax(error))) => {
                let (line, column) =
                    error.location().map_or((0, 0), |range| (range.start.line + 1, range.start.column + 1));
                return Err(SyntaxError { skippable: false, ..parser.error(line, column, error, b"") }.into());
            }
        };
        if !checked_here {
            parser.add_parsed(&quad, 0)?;
        } else if !parser.sink.add(raw_quad(&quad), |term| lawful(term, false))? {
            parser.reject(parser.error(
                0,
                0,
                "an IRI or language tag is unlawful",
                format!("{quad} .").as_bytes(),
            ))?;
        }
        if count == 0 {
            parser
                .directives
                .prefixes
                .extend(quads.prefixes().map(|(name, iri)| (name.to_owned(), iri.to_owned())));
        }
    }
    Ok(())
}
