//! Batch distillation of ten components. Units: h, kmol, K.

use std::sync::Arc;

use dae_integrate::{EquationSet, Error, Model, Point, Refusal, Residuals, Scalar, Variables};
use dae_optimize::{Expr, Problem, StageId, Variable};

use super::{Setup, first};

const COMPONENTS: usize = 10;
const TRAYS: usize = 10;
const CHARGE: [f64; COMPONENTS] = [20.0, 20.0, 12.0, 12.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0];
/// The still's holdups, their sum and its temperature; then each tray's mole fractions and temperature.
const PER_COLUMN: usize = COMPONENTS + 2 + TRAYS * (COMPONENTS + 1);

/// Columns side by side, each a still, trays without holdup, and a total condenser.
struct Columns;

/// The vapor over a `liquid` at a `temperature`.
fn vapor<S: Scalar>(liquid: &[S], temperature: S) -> [S; COMPONENTS] {
    let inverse = temperature.recip();
    std::array::from_fn(|i| (10.6 - 10.6 * (330.0 + 20.0 * i as f64) * inverse).exp() * liquid[i])
}

impl Residuals for Columns {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        for (column, (f, &reflux)) in f.chunks_exact_mut(PER_COLUMN).zip(at.parameters).enumerate() {
            let (values, rates) = (&at.values[column * PER_COLUMN..], &at.rates[column * PER_COLUMN..]);
            let (holdups, [total, temperature]) = (&values[..COMPONENTS], first(&values[COMPONENTS..]));
            let tray = |number: usize| COMPONENTS + 2 + number * (COMPONENTS + 1);
            let over = |number: usize| vapor(&values[tray(number)..], values[tray(number) + COMPONENTS]);
            let (top, drawn) = (over(TRAYS - 1), (reflux + 1.0).recip());
            let (product, returned) = (top.map(|y| drawn * y), reflux * drawn);
            let mut rising =
                vapor(&std::array::from_fn::<_, COMPONENTS, _>(|i| holdups[i] / total), temperature);

            (0..COMPONENTS).for_each(|i| f[i] = -100.0 * product[i] - rates[i]);
            f[COMPONENTS] = holdups.iter().copied().sum::<S>() - total;
            f[COMPONENTS + 1] = rising.into_iter().sum::<S>() - 1.0;
            for number in 0..TRAYS {
                let (liquid, f) = (&values[tray(number)..], &mut f[tray(number)..]);
                (0..COMPONENTS).for_each(|i| f[i] = returned * liquid[i] + product[i] - rising[i]);
                rising = if number + 1 == TRAYS { top } else { over(number) };
                f[COMPONENTS] = rising.into_iter().sum::<S>() - 1.0;
            }
        }
        Ok(())
    }
}

/// The name of a quantity of a column, which is numbered only if it is not the first.
fn name(column: usize, quantity: impl std::fmt::Display) -> String {
    if column == 0 { quantity.to_string() } else { format!("column{}.{quantity}", column + 1) }
}

pub(crate) fn columns(count: usize) -> Result<impl EquationSet, Error> {
    let mut variables = Variables::new();
    for column in 0..count {
        (1..)
            .zip(CHARGE)
            .for_each(|(i, holdup)| _ = variables.differential(name(column, format!("m{i}")), holdup));
        variables.algebraic(name(column, "M"), 100.0);
        variables.algebraic(name(column, "T0"), 360.0);
        for tray in 1..=TRAYS {
            // Each tray is guessed to be leaner in the heavy components than the one below.
            let shares = (0..COMPONENTS).map(|i| CHARGE[i] * 0.6_f64.powi((i * tray) as i32));
            let total: f64 = shares.clone().sum();
            (1..).zip(shares).for_each(|(i, share)| {
                _ = variables.algebraic(name(column, format!("x{tray}.{i}")), share / total)
            });
            variables.algebraic(name(column, format!("T{tray}")), 335.0);
        }
        variables.parameter(name(column, "R"), 8.0);
    }
    Model::new(variables, Columns)
}

/// Two pure products and two slop cuts from each of `count` columns, in the least time.
pub(super) fn batch(setup: Setup, count: usize) -> Result<Problem<'static>, Error> {
    let model = Arc::new(columns(count)?);
    let mut problem = Problem::new();
    let cuts = [("first product", 1.4), ("first slop", 0.7), ("second product", 1.2), ("second slop", 1.0)];
    let cuts = cuts.map(|(cut, guess)| {
        let duration = problem.variable(Variable::new(cut, guess, 0.05..=10.0));
        let stage = setup.stage(cut, model.clone(), &duration).intervals(3);
        let stage = (0..count)
            .fold(stage, |stage, column| stage.control(Variable::new(name(column, "R"), 8.0, 0.5..=30.0)));
        (problem.stage(stage), duration)
    });
    problem.minimize(cuts.iter().map(|(_, duration)| duration).sum::<Expr>());
    for column in 0..count {
        let holdup = |i: usize| Expr::from(name(column, format!("m{i}")));
        let total: Expr = (1..=COMPONENTS).map(holdup).sum();
        let drawn = |cut: StageId, amount: &Expr| cut.start(amount) - cut.end(amount);
        for (cut, i, least, purity) in [(cuts[0].0, 1, 15.0, 0.98), (cuts[2].0, 2, 12.0, 0.95)] {
            problem.constrain(name(column, format!("amount of product {i}")), drawn(cut, &total), least..);
            problem.constrain(
                name(column, format!("purity of product {i}")),
                drawn(cut, &(holdup(i) - purity * &total)),
                0.0..,
            );
        }
        problem.constrain(name(column, "residue"), cuts[3].0.end(holdup(2) - 0.005 * total), ..=0.0);
    }
    Ok(problem)
}
