//! Query text in, a DAG of MapReduce cycles out: the planner of the Starfold query engine.
