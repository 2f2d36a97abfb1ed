//! Tests of the public interface.

use dae_integrate::{Method, Variables};

/// A `Model` whose generic residuals are written in place.
macro_rules! model {
    ($variables:expr, |$at:ident, $f:ident| $body:expr) => {{
        use dae_integrate::{Model, Point, Refusal, Residuals, Scalar};
        struct Equations;
        impl Residuals for Equations {
            fn residuals<S: Scalar>(&self, $at: Point<S>, $f: &mut [S]) -> Result<(), Refusal> {
                $body;
                Ok(())
            }
        }
        Model::new($variables, Equations).unwrap()
    }};
}

mod allocation;
mod equations;
mod failures;
mod hard;
mod integration;
mod linear;
mod newton;
#[path = "../../examples/ivp/problems/mod.rs"]
mod problems;
mod reference;
mod shooting;
mod solutions;

const METHODS: [Method; 3] = [Method::Euler, Method::Extrapolation, Method::Bdf];
const ACCURATE: [Method; 2] = [Method::Extrapolation, Method::Bdf];

/// Differential variables `y0`, `y1`, ... and then algebraic ones `z0`, `z1`, ...
fn variables(differential: &[f64], algebraic: &[f64]) -> Variables {
    let mut variables = Variables::new();
    for (k, &value) in differential.iter().enumerate() {
        variables.differential(format!("y{k}"), value);
    }
    for (k, &guess) in algebraic.iter().enumerate() {
        variables.algebraic(format!("z{k}"), guess);
    }
    variables
}

/// A seeded stream of numbers (Marsaglia's xorshift).
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 11) as usize % limit
    }

    /// Uniform between -1 and 1.
    fn signed(&mut self) -> f64 {
        self.below(1 << 40) as f64 / (1_u64 << 39) as f64 - 1.0
    }

    fn permutation(&mut self, size: usize) -> Vec<usize> {
        let mut order: Vec<_> = (0..size).collect();
        (1..size).for_each(|k| order.swap(k, self.below(k + 1)));
        order
    }
}
