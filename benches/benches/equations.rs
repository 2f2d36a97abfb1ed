//! The equation-oriented solver beside the sequential one, and the optimization of a flowsheet.

#[path = "../../examples/least_compression/problem.rs"]
mod problem;

use flowsheet::prelude::*;
use flowsheet_benches::{Bench, Target};

/// A train of drums, each with a feed of its own, whose liquid goes on, leaves, and goes back by `reach` stages. With
/// a reach of 0 each drum is a loop of its own.
fn train(units: usize, reach: usize) -> Flowsheet {
    let mixture =
        Mixture::new(Model::PengRobinson, ["methane", "propane", "n-hexane"]).expect("the databank has them");
    let feed = Feed::new().temperature(300.0).pressure(20e5).flows([
        ("methane", 5.0),
        ("propane", 2.0),
        ("n-hexane", 3.0),
    ]);
    let (mut plant, stages) = (Flowsheet::builder(&mixture), units / 3);
    plant.feed("on 0", feed.clone());
    for k in 0..stages {
        let name = |part: &str| format!("{part} {k}");
        let back = (k + reach < stages).then(|| format!("back {}", k + reach));
        let drum =
            Flash::new().temperature(290.0 + 5.0 * (k % 5) as f64).pressure(18e5 + 1e5 * (k % 3) as f64);
        let ways = [name("back"), format!("on {}", k + 1), name("out")];
        plant
            .feed(&name("feed"), feed.clone())
            .unit(
                &name("mix"),
                Mixer::new(),
                [name("feed"), name("on")].into_iter().chain(back),
                [name("mixed")],
            )
            .unit(&name("drum"), drum, [name("mixed")], [name("top"), name("bottom")])
            .unit(&name("tee"), Splitter::new([0.3, 0.5, 0.2]), [name("bottom")], ways);
    }
    plant.build().expect("the train is sound")
}

fn main() {
    let mut bench = Bench::new("Equation-oriented solving and optimization");
    let sequential = Sequential::new().threads(1);
    let equations = EquationOriented::from(sequential.clone());

    for case in ["cavett", "cavett-12", "hda", "ammonia", "high-recycle", "turbo-expander", "vanishing-phase"]
    {
        let path = format!("{}/../examples/flowsheets/{case}.toml", env!("CARGO_MANIFEST_DIR"));
        let plant = Document::open(path, &Registry::new()).expect("the example reads").flowsheet;
        let ours =
            bench.time(&format!("{case}/equations"), || equations.solve(&plant).expect("it converges"));
        let other =
            bench.time(&format!("{case}/sequential"), || sequential.solve(&plant).expect("it converges"));
        let target = if case.starts_with("cavett") { Target::AtMost(3.0) } else { Target::None };
        bench.cost(&format!("`{case}`, against the sequential solver"), ours, other, target);
    }

    for (shape, reach) in [("one partition", 1), ("small loops", 0)] {
        let [small, large] = [1000, 10_000].map(|units| {
            let plant = train(units, reach);
            bench.time(&format!("{shape}/{units}"), || equations.solve(&plant).expect("it converges"))
        });
        bench.cost(&format!("10,000 units in {shape}, against 1,000"), large, small, Target::AtMost(15.0));
    }

    let (plant, optimization) = (problem::plant().expect("the example reads"), problem::optimization());
    let bare = Document::parse(include_str!("../../examples/flowsheets/cavett-12.toml"), &Registry::new());
    let bare = bare.expect("the example reads").flowsheet;
    let optimization = optimization.solver(sequential.clone().tolerance(Optimization::SOLVER_TOLERANCE));
    let ours = bench.time("optimization/whole", || optimization.run(&plant).expect("there is an optimum"));
    let other = bench.time("optimization/cold solve", || sequential.solve(&bare).expect("it converges"));
    bench.cost("Least work for `cavett-12`, against one cold solve", ours, other, Target::AtMost(30.0));
    bench.finish();
}
