//! The starfold command: load, query and serve RDF kept as Parquet.
