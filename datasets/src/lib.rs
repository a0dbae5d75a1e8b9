//! Sample graph, seeded generators and the DBpedia fetcher of Starfold.
