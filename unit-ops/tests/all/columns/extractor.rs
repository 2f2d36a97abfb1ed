//! The liquid-liquid extractor.

use thermo_core::{Mixture, Model, Spec};
use unit_ops::{Extractor, Stream};

use super::errors::assert_infeasible;
use super::warm::check_sensitivities;
use super::{BAR, Run, assert_close, mixture, stream};

const ROOM: Spec = Spec::Tp(298.15, BAR);

fn acetone() -> Mixture {
    mixture(Model::Unifac, &["water", "acetone", "toluene"])
}

#[test]
fn a_trace_is_extracted_as_kremser_says() {
    let mixture = acetone();
    let saturated = mixture.flash(ROOM, &[1.0, 1e-30, 1.0]).unwrap();
    let mut liquids: Vec<_> = saturated.phases().map(|phase| phase.composition()).collect();
    liquids.sort_by(|a, b| b[0].total_cmp(&a[0]));
    let (x, y) = (liquids[0], liquids[1]);
    let feeds = [[100.0 * x[0], 1e-15, 100.0 * x[2]], [20.0 * y[0], 0.0, 20.0 * y[2]]];
    let run = Run::solved(Extractor::new(8), &feeds.map(|flows| stream(&mixture, &flows, ROOM)));
    let factor = 0.2 * y[1] / x[1];
    assert_close(run.recovery(1, 1), (factor - 1.0) / (factor.powi(9) - 1.0), 1e-8);
}

#[test]
fn every_stage_is_a_decanter() {
    let cases = [
        (["water", "acetone", "toluene"], [[80.0, 20.0, 0.0], [0.0, 0.0, 15.0]]),
        (["toluene", "acetone", "water"], [[70.0, 30.0, 0.0], [0.0, 0.0, 600.0]]),
        (["water", "acetic acid", "ethyl acetate"], [[92.0, 8.0, 0.0], [3.0, 0.0, 40.0]]),
        (["n-heptane", "toluene", "acetonitrile"], [[85.0, 15.0, 0.0], [0.0, 0.0, 200.0]]),
        (["n-hexane", "methanol", "water"], [[70.0, 30.0, 0.0], [0.0, 0.0, 10.0]]),
    ];
    for ((components, flows), stages) in cases.iter().flat_map(|case| [1, 4, 25].map(|stages| (case, stages)))
    {
        let mixture = mixture(Model::Unifac, components);
        let run = Run::solved(Extractor::new(stages), &flows.map(|flows| stream(&mixture, &flows, ROOM)));
        assert!(run.purity(0, 2) > run.purity(1, 2) && run.state.warnings().is_empty());
        for stage in 1..=stages {
            let [x, y] = ["raffinate", "extract"].map(|phase| run.fractions(phase, stage));
            let both: Vec<f64> = x.iter().zip(&y).map(|(x, y)| x + y).collect();
            let state =
                mixture.flash(Spec::Tp(run.result(&format!("temperatures.{stage}")), BAR), &both).unwrap();
            let extract =
                state.phases().max_by(|a, b| a.composition()[2].total_cmp(&b.composition()[2])).unwrap();
            y.iter()
                .zip(extract.composition())
                .for_each(|(&found, &expected)| assert_close(found, expected, 1e-7));
        }
    }
}

#[test]
fn its_sensitivities_agree_with_differences() {
    let feeds = [[90.0, 10.0, 0.0], [0.0, 0.1, 15.0]].map(|flows| stream(&acetone(), &flows, ROOM));
    check_sensitivities(&Run::solved(Extractor::new(4), &feeds));
    check_sensitivities(&Run::solved(Extractor::new(4).pressure(2.0 * BAR).efficiency(0.6), &feeds));
}

#[test]
fn liquids_that_mix_are_an_error_and_a_missing_solvent_is_not() {
    let mixture = acetone();
    let feed = stream(&mixture, &[90.0, 10.0, 0.0], ROOM);
    let run = Run::solved(Extractor::new(4), &[feed.clone(), Stream::empty(&mixture)]);
    assert!(run.state.outlets()[0].is_empty());
    assert_infeasible(
        Extractor::new(4),
        &[feed, stream(&mixture, &[0.0, 30.0, 0.0], ROOM)],
        2,
        &["two liquids"],
    );
}
