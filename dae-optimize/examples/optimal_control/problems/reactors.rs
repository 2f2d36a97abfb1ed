//! Batch reactors.

use dae_integrate::{Error, Point, Refusal, Residuals, Scalar};
use dae_optimize::{Expr, Problem, Variable};

use super::{Setup, first, model};

/// 2 A → B → C. Units: min, mol/m³, K.
struct FirstReactor;

impl Residuals for FirstReactor {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        let ([a, b], temperature) = (first(at.values), at.parameters[0]);
        let forming = 0.0444 * (-2500.0 / temperature).exp() * a * a;
        let decaying = 6889.0 * (-5000.0 / temperature).exp() * b;
        f[0] = -2.0 * forming - at.rates[0];
        f[1] = forming - decaying - at.rates[1];
        f[2] = decaying - at.rates[2];
        Ok(())
    }
}

/// B → D, B → E and 2 B → F.
struct SecondReactor;

impl Residuals for SecondReactor {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        let b = at.values[0];
        f[0] = -0.07 * b - 8e-5 * b * b - at.rates[0];
        f[1] = 0.02 * b - at.rates[1];
        f[2] = 0.05 * b - at.rates[2];
        f[3] = 4e-5 * b * b - at.rates[3];
        Ok(())
    }
}

/// Two reactors in series, with a solution of B mixed in between (Vassiliadis, Sargent and Pantelides 1994).
pub(super) fn twobat(setup: Setup) -> Result<Problem<'static>, Error> {
    let heated = model(FirstReactor, &[("A", 2000.0), ("B", 0.0), ("C", 0.0)], &[], &[("T", 340.0)])?;
    let isothermal = model(SecondReactor, &[("B", 0.0), ("D", 0.0), ("E", 0.0), ("F", 0.0)], &[], &[])?;

    let mut problem = Problem::new();
    let t1 = problem.variable(Variable::new("t1", 90.0, 1.0..=180.0));
    let t2 = problem.variable(Variable::new("t2", 80.0, 1.0..=180.0));
    let added = problem.variable(Variable::new("S", 0.05, 0.0..=0.1));
    let temperature = Variable::new("T", 340.0, 298.0..=398.0);
    let first =
        problem.stage(setup.stage("first reactor", heated, &t1).intervals(5).linear_control(temperature));
    let mixed = (0.1 * first.end("B") + 600.0 * &added) / (0.1 + &added);
    let second = problem.stage(setup.stage("second reactor", isothermal, &t2).start("B", mixed));
    problem.maximize((0.1 + added) * second.end("D"));
    problem.constrain("concentration", second.end("D"), 150.0..);
    problem.constrain("total time", t1 + t2, ..=180.0);
    Ok(problem)
}

/// A + B → C + D in a cooled vessel. Units: s, mol, m³, K, kJ, kg.
struct CooledVessel;

impl Residuals for CooledVessel {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        const COEFFICIENTS: [f64; 4] = [-1.0, -1.0, 1.0, 1.0];
        const DENSITIES: [f64; 4] = [11000.0, 16000.0, 10500.0, 10000.0];
        const HEAT_CAPACITIES: [f64; 4] = [0.14, 0.17, 0.13, 0.125];
        let (amounts, [enthalpy, water]) = (&at.values[..4], first(&at.values[4..]));
        let (concentrations, enthalpies) = (&at.values[6..10], &at.values[10..14]);
        let ([volume, constant, rate, t, duty, profit], flow) = (first(&at.values[14..]), at.parameters[0]);
        for i in 0..4 {
            f[i] = COEFFICIENTS[i] * rate * volume - at.rates[i];
            f[6 + i] = concentrations[i] * volume - amounts[i];
            f[10 + i] = HEAT_CAPACITIES[i] * (t - 298.0) + 0.5e-4 * (t * t - 298.0 * 298.0) - enthalpies[i];
        }
        f[4] = 60.0 * rate * volume - duty - at.rates[4];
        f[5] = flow - at.rates[5];
        f[14] = (0..4).map(|i| amounts[i] / DENSITIES[i]).sum::<S>() - volume;
        f[15] = 1.5e-3 * (-20000.0 / (8.314 * t)).exp() - constant;
        f[16] = constant * concentrations[0] * concentrations[1] - rate;
        f[17] = (0..4).map(|i| amounts[i] * enthalpies[i]).sum::<S>() - enthalpy;
        f[18] = 2.5 * flow * (t - 290.0) - duty;
        f[19] = 2.0 * amounts[2] - water - profit;
        Ok(())
    }
}

/// The most product for the least cooling water, with limits on the temperature, an algebraic variable.
pub(super) fn cooled_batch(setup: Setup) -> Result<Problem<'static>, Error> {
    let holdups = [("m1", 5000.0), ("m2", 5000.0), ("m3", 0.0), ("m4", 0.0), ("H", 0.0), ("W", 0.0)];
    let per_component = [
        ("c1", 6e3),
        ("c2", 6e3),
        ("c3", 0.0),
        ("c4", 0.0),
        ("h1", 0.0),
        ("h2", 0.0),
        ("h3", 0.0),
        ("h4", 0.0),
    ];
    let others = [("V", 1.0), ("k", 0.0), ("r", 0.0), ("T", 298.0), ("Q", 0.0), ("J", 0.0)];
    let vessel = model(CooledVessel, &holdups, &[&per_component[..], &others].concat(), &[("u", 2.0)])?;

    let mut problem = Problem::new();
    let batch = problem.stage(setup.stage("batch", vessel, 1000.0).intervals(20).control(Variable::new(
        "u",
        2.0,
        0.0..=6.0,
    )));
    problem.maximize(batch.end("J"));
    problem.constrain_path("temperature", batch, "T", ..=380.0);
    problem.constrain("final temperature", batch.end("T"), 315.0..=320.0);
    Ok(problem)
}

/// 1 → 2 → 3. Units: h, kmol, K.
struct Reaction;

impl Residuals for Reaction {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        let warming = 1.0 / 350.0 - at.parameters[0].recip();
        let forming = (5000.0 * warming).exp() * at.values[0];
        let decaying = 0.15 * (9000.0 * warming).exp() * at.values[1];
        f[0] = -forming - at.rates[0];
        f[1] = forming - decaying - at.rates[1];
        f[2] = decaying - at.rates[2];
        Ok(())
    }
}

/// Simple distillation at constant relative volatilities.
struct BoilOff;

impl Residuals for BoilOff {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        const VOLATILITIES: [f64; 3] = [8.0, 1.0, 0.5];
        let (amounts, vapor) = (&at.values[..3], &at.values[6..]);
        let total: S = (0..3).map(|i| VOLATILITIES[i] * amounts[i]).sum();
        for i in 0..3 {
            f[i] = -2.0 * vapor[i] - at.rates[i];
            f[3 + i] = 2.0 * vapor[i] - at.rates[3 + i];
            f[6 + i] = vapor[i] * total - VOLATILITIES[i] * amounts[i];
        }
        Ok(())
    }
}

/// The best cyclic steady state of reacting, boiling off, and returning the distillate to the next batch.
pub(super) fn cyclic_batch(setup: Setup) -> Result<Problem<'static>, Error> {
    let charge = [("n1", 1.3), ("n2", 0.2), ("n3", 0.0)];
    let distillate = [("d1", 0.0), ("d2", 0.0), ("d3", 0.0)];
    let reactor = model(Reaction, &charge, &[], &[("T", 350.0)])?;
    let still =
        model(BoilOff, &[charge, distillate].concat(), &[("y1", 0.3), ("y2", 0.3), ("y3", 0.3)], &[])?;

    let mut problem = Problem::new();
    let t1 = problem.variable(Variable::new("t1", 1.2, 0.1..=5.0));
    let t2 = problem.variable(Variable::new("t2", 0.25, 0.01..=2.0));
    let mut react =
        setup.stage("react", reactor, &t1).intervals(8).control(Variable::new("T", 350.0, 320.0..=380.0));
    for (name, guess) in charge {
        react = react.start(name, problem.variable(Variable::new(name, guess, 0.0..)));
    }
    let react = problem.stage(react);
    let boil = problem.stage(setup.stage("boil off", still, &t2).intervals(4));
    problem.maximize((boil.end("n2") - 0.5) / (t1 + t2 + 0.5));
    for (((name, _), (returned, _)), fresh) in charge.into_iter().zip(distillate).zip([1.0, 0.0, 0.0]) {
        problem.equate(format!("periodicity of {name}"), react.start(name), fresh + boil.end(returned));
    }
    let residue: Expr = charge.iter().map(|(name, _)| boil.end(*name)).sum();
    problem.constrain("purity", boil.end("n2") - 0.85 * residue, 0.0..);
    Ok(problem)
}
