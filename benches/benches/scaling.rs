//! Time and memory of generated flowsheets, from building to solution.

use flowsheet::prelude::*;
use flowsheet_benches::{Bench, Target};

/// A train of stages of four units: mixer, heater, drum and splitter. Each stage's liquid partly goes back, to its
/// own mixer or to that of the stage before. The gas goes on, and each stage has a feed of oil.
fn train(mixture: &Mixture, units: usize, is_one_partition: bool) -> Solution {
    let (stages, mut plant) = (units / 4, Flowsheet::builder(mixture));
    let feed = |gas| {
        Feed::new().temperature(320.0).pressure(2e6).flows([
            ("methane", gas),
            ("propane", 1.0),
            ("n-hexane", 1.0),
        ])
    };
    plant.feed("gas 0", feed(10.0));
    for k in 0..stages {
        let name = |part: &str| format!("{part} {k}");
        plant.feed(&name("oil"), feed(0.3));
        let back = if is_one_partition {
            (k + 1 < stages).then(|| format!("back {}", k + 1))
        } else {
            Some(name("back"))
        };
        plant
            .unit(
                &name("mix"),
                Mixer::new(),
                [name("gas"), name("oil")].into_iter().chain(back),
                [name("mixed")],
            )
            .unit(&name("heater"), Heater::new().temperature(330.0), [name("mixed")], [name("warm")])
            .unit(
                &name("drum"),
                Flash::new().temperature(300.0 + (k % 7) as f64).pressure(2e6),
                [name("warm")],
                [format!("gas {}", k + 1), name("liquid")],
            )
            .unit(&name("tee"), Splitter::new([0.4, 0.6]), [name("liquid")], [name("back"), name("out")]);
    }
    Sequential::new().threads(1).solve(&plant.build().unwrap()).unwrap()
}

fn main() {
    let mut bench = Bench::new("Large flowsheets");
    let mixture = Mixture::new(Model::PengRobinson, ["methane", "propane", "n-hexane"]).unwrap();
    for (shape, is_one_partition) in [("small loops", false), ("one partition", true)] {
        let [small, large] = [1_000, 10_000].map(|units| {
            let time =
                bench.time(&format!("{units} units in {shape}"), || train(&mixture, units, is_one_partition));
            let memory = allocation_counter::measure(|| drop(train(&mixture, units, is_one_partition)));
            (time, memory.bytes_max as f64 / 1e6)
        });
        bench.cost(&format!("{shape}: time of 10,000 units against 1,000"), large.0, small.0, Target::None);
        let [ours, other] = [large.1, small.1].map(|megabytes| format!("{megabytes:.1} MB"));
        bench.row(
            &format!("{shape}: memory of 10,000 units against 1,000"),
            ours,
            other,
            large.1 / small.1,
            Target::None,
        );
    }
    bench.finish();
}
