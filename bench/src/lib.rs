//! The benchmark harness of Starfold.
