//! Partitions, optimal tear sets and a dependency-driven executor for directed graphs.
