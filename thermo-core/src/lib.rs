//! Pure components, mixtures, physical properties and phase equilibrium.
