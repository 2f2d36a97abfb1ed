//! Sparse Newton and stiff integrators with sensitivities for differential-algebraic equations.
