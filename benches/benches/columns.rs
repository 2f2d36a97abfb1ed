//! The rigorous column: cold and warm against the peer's Cavett flash, and its growth with the number of stages.

use flowsheet_benches::peer_flash::PeerFlash;
use flowsheet_benches::{Bench, Target, seconds};
use thermo_core::{Interactions, Mixture, Model, Spec};
use unit_ops::{Block, Column, State, Stream, Workspace};

const PRESSURE: f64 = 17e5;

/// The depropanizer's feed after its valve, with `factor` times the propane.
fn feed(mixture: &Mixture, factor: f64) -> Stream {
    let flows = [8.0, 400.0 * factor, 130.0, 230.0, 150.0, 82.0].map(|flow| flow / 3.6);
    let enthalpy = Stream::new(mixture, &flows, Spec::Tp(363.15, 25e5)).unwrap().enthalpy();
    Stream::new(mixture, &flows, Spec::Ph(PRESSURE, enthalpy)).unwrap()
}

fn tower(stages: usize) -> Column {
    Column::new(stages).feed(stages / 2).pressure(PRESSURE)
}

fn depropanizer(stages: usize) -> Column {
    tower(stages).reflux_ratio(3.0).distillate_flow(112.5)
}

/// Everything from nothing: set-up, solve, and the checks of the solution.
fn cold(column: &Column, feed: &Stream) -> (Block, State) {
    let block = Block::new(column.clone(), feed.medium(), &["feed"], &["top", "bottom"]).unwrap();
    let state = block.run(&[feed]).unwrap();
    (block, state)
}

fn peak_bytes(column: &Column, feed: &Stream) -> f64 {
    allocation_counter::measure(|| drop(cold(column, feed))).bytes_max as f64
}

fn main() {
    let mut bench = Bench::new("Columns");
    let mixture = Mixture::builder(Model::PengRobinson)
        .components(["ethane", "propane", "isobutane", "n-butane", "n-pentane", "n-hexane"])
        .interactions(Interactions::None)
        .kij("ethane", "n-butane", 0.01)
        .kij("ethane", "n-pentane", 0.008)
        .kij("propane", "n-pentane", 0.02)
        .build()
        .unwrap();
    let (feeds, peer) = ([1.0, 1.01].map(|factor| feed(&mixture, factor)), PeerFlash::cavett());
    let flash = bench.time("peer flash", || peer.flash());

    let column = depropanizer(24);
    let first = bench.time("cold", || cold(&column, &feeds[0]));
    bench.cost("Depropanizer, cold with set-up, in peer flashes", first, flash, Target::AtMost(50.0));

    let ((block, mut state), mut workspace, mut turn) = (cold(&column, &feeds[0]), Workspace::default(), 0);
    let warm = bench.time("warm", || {
        turn = 1 - turn;
        state.inlets_mut()[0].receive(&feeds[turn]);
        block.compute(&mut state, &mut workspace).unwrap();
    });
    bench.cost("Warm after 1 % more or less propane, in peer flashes", warm, flash, Target::AtMost(10.0));
    bench.cost("The same, as a share of cold", warm, first, Target::AtMost(0.2));

    let mut jacobian = Vec::new();
    let exact =
        bench.time("sensitivities", || block.differentiate(&state, &mut workspace, &mut jacobian).unwrap());
    let perturbed = warm * block.input_count() as f64;
    bench.speedup("Exact sensitivities, against a warm solve per input", exact, perturbed, Target::None);

    let by_purities = tower(24).distillate_purity("isobutane", 0.015).bottoms_purity("propane", 0.02);
    let steered = bench.time("purities", || cold(&by_purities, &feeds[0]));
    bench.cost("Cold by two purities, in peer flashes", steered, flash, Target::None);

    let least = peak_bytes(&column, &feeds[0]) / 24.0;
    for stages in [60, 120, 240] {
        let column = depropanizer(stages);
        let time = bench.time(&format!("{stages} stages"), || cold(&column, &feeds[0])) / stages as f64;
        let case = format!("Time per stage, {stages} stages against 24");
        bench.row(&case, seconds(time), seconds(first / 24.0), 24.0 * time / first, Target::AtMost(1.5));
        let (bytes, case) =
            (peak_bytes(&column, &feeds[0]) / stages as f64, case.replace("Time", "Peak memory"));
        let [ours, other] = [bytes, least].map(|bytes| format!("{:.1} kB", bytes / 1e3));
        bench.row(&case, ours, other, bytes / least, Target::AtMost(1.5));
    }
    bench.finish();
}
