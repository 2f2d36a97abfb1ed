//! Problems with a quadratic running cost.

use std::sync::Arc;

use dae_integrate::{EquationSet, Error, Point, Refusal, Residuals, Scalar};
use dae_optimize::{Expr, Problem, Variable};

use super::{Setup, first, model};

struct VanDerPol;

impl Residuals for VanDerPol {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        let [x1, x2] = first(at.values);
        f[0] = (1.0 - x2 * x2) * x1 - x2 + at.parameters[0] - at.rates[0];
        f[1] = x1 - at.rates[1];
        Ok(())
    }
}

/// An oscillator brought to rest under a limit on its speed (Vassiliadis, Sargent and Pantelides 1994).
pub(super) fn vdp_path(setup: Setup) -> Result<Problem<'static>, Error> {
    let oscillator = model(VanDerPol, &[("x1", 0.0), ("x2", 1.0)], &[], &[("u", 0.7)])?;
    let mut problem = Problem::new();
    let run = problem.stage(setup.stage("run", oscillator, 5.0).intervals(20).control(Variable::new(
        "u",
        0.7,
        -0.3..=1.0,
    )));
    problem.minimize(
        run.integral(["x1", "x2", "u"].into_iter().map(|name| Expr::named(name).square()).sum::<Expr>()),
    );
    problem.constrain_path("speed", run, "x1", -0.4..);
    Ok(problem)
}

/// The van de Vusse reaction in a jacketed tank (Chen, Kremling and Allgöwer 1995). Units: s, mol/l, °C; the
/// controls are in 1/h and kJ/h.
struct Cstr;

impl Residuals for Cstr {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        const CAPACITY: f64 = 0.9342 * 3.01;
        const CONDUCTANCE: f64 = 4032.0 * 0.215;
        let ([a, b, tank, jacket], [dilution, duty]) = (first(at.values), first(at.parameters));
        let k1 = 1.287e12 * (-9758.3 / (tank + 273.15)).exp();
        let k3 = 9.043e9 * (-8560.0 / (tank + 273.15)).exp();
        let released = -(4.2 * k1 * a - 11.0 * k1 * b - 41.85 * k3 * a * a);
        let exchanged = CONDUCTANCE * (jacket - tank);
        f[0] = dilution * (5.1 - a) - k1 * a - k3 * a * a - 3600.0 * at.rates[0];
        f[1] = -dilution * b + k1 * (a - b) - 3600.0 * at.rates[1];
        f[2] = dilution * (104.9 - tank) + (released + exchanged / 10.0) / CAPACITY - 3600.0 * at.rates[2];
        f[3] = (duty - exchanged) / 10.0 - 3600.0 * at.rates[3];
        Ok(())
    }
}

/// The tank at its cold start, with its controls at their steady values.
pub(crate) fn cstr() -> Result<Arc<dyn EquationSet>, Error> {
    let start = [("a", 1.0), ("b", 0.5), ("tank", 100.0), ("jacket", 100.0)];
    model(Cstr, &start, &[], &[("dilution", 14.19), ("duty", -1113.5)])
}

/// Each variable and control of the tank, with its steady value and the weight of its deviation.
pub(crate) const CSTR_TARGETS: [(&str, f64, f64); 6] = [
    ("a", 2.140210530174618, 0.2),
    ("b", 1.0903043613077321, 1.0),
    ("tank", 114.19108442079495, 0.5),
    ("jacket", 112.90659291045561, 0.2),
    ("dilution", 14.19, 0.5),
    ("duty", -1113.5, 5e-7),
];

/// The tank steered to its steady state over a horizon of 20 samples of 20 s.
pub(crate) fn cstr_nmpc(setup: Setup) -> Result<Problem<'static>, Error> {
    let mut problem = Problem::new();
    let horizon = setup.stage("horizon", cstr()?, 400.0).intervals(20);
    let horizon = horizon.control(Variable::new("dilution", 14.19, 3.0..=35.0)).control(Variable::new(
        "duty",
        -1113.5,
        -9000.0..=0.0,
    ));
    let horizon = problem.stage(horizon);
    let deviations =
        CSTR_TARGETS.iter().map(|&(name, target, weight)| weight * (Expr::named(name) - target).square());
    problem.minimize(horizon.integral(deviations.sum::<Expr>()));
    Ok(problem)
}
