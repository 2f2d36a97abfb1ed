//! Physical quantities of process models, and the units of measure that engineers type.
