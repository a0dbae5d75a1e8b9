//! What can stop a generator.

/// Why a graph was not written, or not written to its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The writer failed.
    #[error("cannot write the graph: {0}; check that the output is writable and has room")]
    Write(#[from] std::io::Error),

    /// A social graph was asked for more distinct edges than its users can have.
    #[error(
        "{users} users can have at most {most} distinct edges, not {edges}; \
         ask for fewer edges or more users"
    )]
    #[non_exhaustive]
    TooManyEdges {
        /// The users asked for.
        users: u64,
        /// The edges asked for.
        edges: u64,
        /// The edges there are when every user knows every other.
        most: u64,
    },
}
