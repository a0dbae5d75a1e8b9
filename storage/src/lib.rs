//! RDF files in, Parquet snapshots out: the store of the Starfold query engine.
