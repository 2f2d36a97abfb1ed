//! Unit operations for process simulation, and the trait to write your own.
