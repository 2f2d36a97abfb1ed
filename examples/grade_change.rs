//! The best way to change the grade of a reactor, a drum and a recycle, by multiple shooting on the flowsheet itself.
//!
//! The plant turns n-butane into isobutane in a heavy solvent. A hotter reactor makes the richer grade. Simply
//! stepping to the new temperature gets there slowly, as the recycle has to fill up with the new product first.

use flowsheet::dae_optimize::{Expr, Problem, Sqp, Stage, Variable};
use flowsheet::prelude::*;

const GRADE: &str = "product.mole_fractions.isobutane";
const SETPOINT: &str = "reactor.temperature";
/// The reactor's temperature (K) for the old grade and for the new, and the most that its catalyst stands.
const OLD: f64 = 325.0;
const NEW: f64 = 340.0;
const HOTTEST: f64 = 355.0;
const HORIZON: f64 = 2400.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mixture = Mixture::new(Model::PengRobinson, ["n-butane", "isobutane", "n-octane"])?;
    let fresh = Feed::new().temperature(300.0).pressure(25e5).flows([("n-butane", 10.0), ("n-octane", 2.0)]);
    let isomerization = Reaction::new([("n-butane", -1.0), ("isobutane", 1.0)]);
    let reactor = Cstr::new(1.0).reaction(isomerization, PowerLaw::new(5e6, 60e3)).temperature(OLD);
    let mut plant = Flowsheet::builder(&mixture)
        .feed("fresh", fresh)
        .unit("mixer", Mixer::new(), ["fresh", "back"], ["charge"])
        .unit("reactor", reactor, ["charge"], ["effluent"])
        .unit(
            "drum",
            Flash::new().temperature(330.0).pressure(3e5).volume(1.5),
            ["effluent"],
            ["product", "liquid"],
        )
        .unit("pump", Pump::new(26e5, 0.7), ["liquid"], ["pumped"])
        .unit("tee", Splitter::new([0.6, 0.4]), ["pumped"], ["back", "purge"])
        .build()?;
    let before = plant.solve()?;
    plant.set(SETPOINT, NEW)?;
    let (from, to) = (before.get(GRADE)?, plant.solve()?.get(GRADE)?);

    let simulation = Dynamics::new(&before).parameter(SETPOINT).variable(GRADE).build()?;
    let mut problem = Problem::new();
    let temperature = Variable::new(SETPOINT, NEW, OLD..=HOTTEST);
    let stage = Stage::new("change", &simulation, HORIZON).intervals(12).tolerances(1e-6, 1e-7);
    let change = problem.stage(stage.control(temperature));
    let off_grade = ((Expr::named(GRADE) - to) / (to - from)).square();
    let effort = (0.05 * (Expr::named(SETPOINT) - NEW) / (NEW - OLD)).square();
    problem.minimize(change.integral(off_grade + effort));
    let best = Sqp::new().tolerance(1e-4).solve(&problem)?;

    let stepped = Dynamics::new(&before).step(SETPOINT, 0.0, NEW).record(GRADE).build()?;
    let stepped = stepped.run(&Run::until(HORIZON).interval(1.0))?;
    let grades = stepped.series(GRADE).unwrap_or_default();
    let miss = |grade: f64| ((grade - to) / (to - from)).powi(2);
    let step_cost: f64 = grades.windows(2).map(|pair| 0.5 * (miss(pair[0]) + miss(pair[1]))).sum();

    println!("isobutane in the product: from {from:.4} to {to:.4}");
    for (name, values) in best.trajectories()[0].controls() {
        println!("{name} (K), every {} s: {values:.1?}", HORIZON / 12.0);
    }
    println!("time off grade: {:.0} s at best, {step_cost:.0} s with a plain step", best.objective());
    assert!(best.objective() < step_cost);
    Ok(())
}

#[test]
fn the_best_change_beats_a_step() {
    main().unwrap();
}
