//! A depropanizer under level, pressure and temperature control, through a step of a tenth in its feed.
//!
//! `examples/flowsheets/depropanizer-control.toml` is the same as a document. A file name as the argument gets a chart.

use flowsheet::prelude::*;
use flowsheet::report::Trends;

const KMOL_PER_HOUR: f64 = 1.0 / 3.6;
const NGL: [(&str, f64); 6] = [
    ("ethane", 8.0),
    ("propane", 400.0),
    ("isobutane", 130.0),
    ("n-butane", 230.0),
    ("n-pentane", 150.0),
    ("n-hexane", 82.0),
];

fn depropanizer() -> Result<Simulation, flowsheet::Error> {
    let mixture = Mixture::new(Model::PengRobinson, NGL.map(|(name, _)| name))?;
    let ngl = Feed::new()
        .temperature(363.15)
        .pressure(25e5)
        .flows(NGL.map(|(name, flow)| (name, flow * KMOL_PER_HOUR)));
    let tower =
        Column::new(24).feed(12).pressure(17e5).reflux_ratio(3.0).distillate_flow(405.0 * KMOL_PER_HOUR);
    let steady = Flowsheet::builder(&mixture)
        .feed("ngl", ngl)
        .unit("valve", Valve::new(17e5), ["ngl"], ["feed"])
        .unit(
            "tower",
            tower.tray_volume(0.5).drum_volume(25.0).sump_volume(25.0),
            ["feed"],
            ["top", "bottom"],
        )
        .build()?
        .solve()?;

    // The column's own loop goes on holding the reflux ratio. A controller without a gain is tuned on the plant.
    let temperature = Pid::new("tower.temperatures.17", "tower.reboiler_duty").gain(2e5).integral_time(480.0);
    Ok(Dynamics::new(&steady)
        .controller("pc", Pid::new("tower.pressure", "tower.condenser_duty").between(f64::NEG_INFINITY, 0.0))
        .controller("drum-lc", Pid::new("tower.drum_level", "tower.distillate_flow"))
        .controller("sump-lc", Pid::new("tower.sump_level", "tower.bottoms_flow"))
        .controller("tc", temperature.between(0.0, 9e6))
        .step("ngl.total_flow", 300.0, 1100.0 * KMOL_PER_HOUR)
        .build()?)
}

fn main() -> Result<(), flowsheet::Error> {
    let simulation = depropanizer()?;
    let trajectory = simulation.run(&Run::until(3600.0).interval(120.0))?;
    println!("{}", Trends::new(&trajectory).table());
    if let Some(path) = std::env::args_os().nth(1) {
        let finer = simulation.run(&Run::until(3600.0))?;
        flowsheet::document::write_atomically(path, Trends::new(&finer).to_svg())?;
    }
    Ok(())
}

#[test]
fn within_the_hour_the_products_follow_the_feed() {
    let trajectory = depropanizer().unwrap().run(&Run::until(3600.0)).unwrap();
    let last = |path| *trajectory.series(path).unwrap().last().unwrap();
    let products = last("tower.distillate_flow") + last("tower.bottoms_flow");
    assert!((products / KMOL_PER_HOUR - 1100.0).abs() < 5.0, "{products}");
    assert!((last("tower.pressure") - 17e5).abs() < 1e3);
}
