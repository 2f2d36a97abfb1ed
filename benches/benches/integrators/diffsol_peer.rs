//! diffsol's BDF with dense matrices, on the same residuals, inlined, with exact derivatives.

use std::array::from_fn;

use dae_integrate::{Dual, Kind, Point, Residuals, Scalar};
use diffsol::{NalgebraLU, NalgebraMat, OdeBuilder, OdeSolverMethod, Vector};

use crate::problems::Problem;

/// The right-hand side of `M y' = f(y)`, where `M` is 1 for differential variables and 0 for the others.
fn right_side<const N: usize, S: Scalar>(model: &impl Residuals, time: f64, y: [S; N], p: &[f64]) -> [S; N] {
    let (rates, mut f) = ([S::from(0.0); N], [S::from(0.0); N]);
    let parameters: [S; 4] = from_fn(|k| p.get(k).copied().unwrap_or(0.0).into());
    let at = Point { time: time.into(), values: &y, rates: &rates, parameters: &parameters };
    if model.residuals(at, &mut f).is_ok() { f } else { [f64::NAN.into(); N] }
}

pub fn solve<const N: usize>(model: &impl Residuals, problem: &Problem, tolerance: f64) -> Option<Vec<f64>> {
    let variables = problem.set.variables();
    let mass: [f64; N] = from_fn(|k| f64::from(variables.kinds()[k] == Kind::Differential));
    let builder = OdeBuilder::<NalgebraMat<f64>>::new()
        .rtol(tolerance)
        .atol([tolerance * problem.floor])
        .p(variables.parameters().iter().copied())
        .rhs_implicit(
            |y, p, time, f| f.copy_from_slice(&right_side::<N, f64>(model, time, from_fn(|k| y[k]), p)),
            |y, p, time, v, product| {
                let f = right_side::<N, _>(model, time, from_fn(|k| Dual::new(y[k], [v[k]])), p);
                product.copy_from_slice(&f.map(|f| f.derivatives[0]));
            },
        )
        .init(|_, _, y| y.copy_from_slice(variables.values()), N);
    macro_rules! run {
        ($builder:expr) => {{
            let equations = $builder.build().ok()?;
            let mut solver = equations.bdf::<NalgebraLU<f64>>().ok()?;
            while solver.state().t < problem.end {
                solver.step().ok()?;
            }
            Some(solver.interpolate(problem.end).ok()?.clone_as_vec())
        }};
    }
    if mass.contains(&0.0) {
        run!(builder.mass(|v, _, _, beta, y| (0..N).for_each(|k| y[k] = mass[k] * v[k] + beta * y[k])))
    } else {
        run!(builder)
    }
}
