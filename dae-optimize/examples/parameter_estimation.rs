//! Fits the four constants of a predator and prey model, and its start, to noisy counts.
//!
//! The guess oscillates at the wrong period, which traps a fit by single shooting in a local minimum. Multiple
//! shooting starts its nodes from the data instead, and closes the gaps between them as it goes.

use std::error::Error;

use dae_integrate::{Bdf, Model, Options, Point, Refusal, Residuals, Scalar, Stepper, Variables};
use dae_optimize::{Expr, Problem, Sqp, Stage, Variable};

const SPECIES: [(&str, f64); 2] = [("prey", 1.5), ("predators", 0.6)];
const CONSTANTS: [(&str, f64); 4] = [("birth", 1.1), ("predation", 0.9), ("feeding", 0.8), ("death", 1.3)];
const SAMPLES: usize = 40;
const SPACING: f64 = 0.5;

struct LotkaVolterra;

impl Residuals for LotkaVolterra {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        let (prey, predators, k) = (at.values[0], at.values[1], at.parameters);
        f[0] = prey * (k[0] - k[1] * predators) - at.rates[0];
        f[1] = predators * (k[2] * prey - k[3]) - at.rates[1];
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut variables = Variables::new();
    SPECIES.iter().for_each(|&(name, count)| _ = variables.differential(name, count));
    CONSTANTS.iter().for_each(|&(name, value)| _ = variables.parameter(name, value));
    let model = Model::new(variables, LotkaVolterra)?;

    // Made-up data: the true course with errors of up to 0.03.
    let mut truth = Bdf::new(&model, &Options::new())?;
    let mut counts = Vec::new();
    for sample in 0..=SAMPLES {
        let values = truth.advance(sample as f64 * SPACING)?.values();
        counts.push([0, 1].map(|k| values[k] + 0.03 * (((2 * sample + k) as f64).powi(2)).sin()));
    }

    let mut problem = Problem::new();
    let mut stage = Stage::new("season", &model, SAMPLES as f64 * SPACING).intervals(SAMPLES);
    for (name, _) in CONSTANTS {
        stage = stage.parameter(name, problem.variable(Variable::new(name, 0.3, 0.0..)));
    }
    for (k, (name, _)) in SPECIES.into_iter().enumerate() {
        let measured: Vec<_> = counts.iter().map(|count| count[k]).collect();
        stage = stage.start(name, problem.variable(Variable::new(name, measured[0], 0.0..)));
        stage = stage.guess(name, move |time| measured[(time / SPACING).round() as usize]);
    }
    let season = problem.stage(stage);
    let errors = counts.iter().enumerate().flat_map(|(node, count)| {
        SPECIES.iter().zip(count).map(move |((name, _), count)| (season.at(node, *name) - *count).square())
    });
    problem.minimize(errors.sum::<Expr>());

    let fit = Sqp::new().solve(&problem)?;
    println!("sum of squares {:.4} after {} iterations\n", fit.objective(), fit.iterations());
    for ((name, truth), estimate) in CONSTANTS.iter().chain(&SPECIES).zip(fit.variables()) {
        println!("{name:10} {estimate:.4}  (true: {truth})");
    }
    Ok(())
}
