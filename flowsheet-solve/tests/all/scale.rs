//! Large flowsheets, on a small stack.

use approx::assert_relative_eq;
use flowsheet_solve::{Builder, Flowsheet};
use unit_ops::{Mixer, Splitter};

use crate::plants::*;

fn start() -> Builder {
    let mut plant = Flowsheet::builder(&mixture(&["nitrogen"]));
    plant.feed("on 0", feed(300.0, BAR, &[("nitrogen", 1.0)]));
    plant
}

/// Stage `k` sends a share of its flow back to stage `k - reach`. With a reach of 0 each stage is a loop of its own.
fn train(stages: usize, reach: usize) -> Flowsheet {
    let mut plant = start();
    for k in 0..stages {
        let back = (k + reach < stages).then(|| format!("back {}", k + reach));
        let inlets = [format!("on {k}")].into_iter().chain(back);
        let fractions = if k >= reach { [0.25, 0.75] } else { [0.0, 1.0] };
        plant.unit(&format!("mix {k}"), Mixer::new(), inlets, [format!("in {k}")]);
        plant.unit(
            &format!("tee {k}"),
            Splitter::new(fractions),
            [format!("in {k}")],
            [format!("back {k}"), format!("on {}", k + 1)],
        );
    }
    plant.build().unwrap()
}

fn on_a_small_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn a_hundred_thousand_units_in_small_loops() {
    on_a_small_stack(|| {
        let solution = train(50_000, 0).solve().unwrap();
        assert_relative_eq!(solution.get("in 49999.total_flow").unwrap(), 4.0 / 3.0, max_relative = 1e-8);
        assert!(solution.stats().unit_evaluations <= 5 * 100_000);
    });
}

#[test]
fn a_hundred_thousand_units_in_one_partition() {
    on_a_small_stack(|| {
        let plant = train(50_000, 1);
        assert_eq!(plant.partitions().len(), 1);
        let solution = plant.solve().unwrap();
        // Far from the ends, what goes on less what comes back is the feed.
        assert_relative_eq!(solution.get("in 25000.total_flow").unwrap(), 2.0, max_relative = 1e-8);
        assert!(solution.stats().unit_evaluations <= 10 * 100_000);
    });
}
