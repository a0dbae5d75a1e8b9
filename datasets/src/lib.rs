//! Sample graph, seeded generators and the DBpedia fetcher of Starfold.

/// A small shop in Turtle: products, features, producers, offers, reviews and people.
pub const SAMPLE_GRAPH: &str = include_str!("../sample/shop.ttl");

/// A SPARQL query on [`SAMPLE_GRAPH`]: two stars, joined through a multi-valued property.
pub const SAMPLE_QUERY: &str = include_str!("../sample/features.rq");
