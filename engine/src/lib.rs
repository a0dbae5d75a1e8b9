//! An RDF query engine on Arrow, Parquet and DataFusion that keeps stars folded.
