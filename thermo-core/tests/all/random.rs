//! Seeded random flashes: a short run of the example `flash_sweep`.

#[path = "../../examples/flash_sweep/cases.rs"]
mod cases;
#[path = "../../examples/flash_sweep/checks.rs"]
mod checks;

#[test]
fn random_flashes_are_balanced_stable_invertible_and_independent_of_start_and_order() {
    let mut tally = checks::Tally::default();
    (0..150).for_each(|seed| tally.sweep(seed));
    assert!(tally.faults.is_empty(), "{}", tally.faults.join("\n"));
    assert!(tally.flashes > 20_000 && tally.states.iter().all(|&count| count > 10), "{:?}", tally.states);
}

#[test]
fn the_hardest_mixtures_of_a_long_sweep_have_no_faults() {
    let mut tally = checks::Tally::default();
    // A real vapor at thousands of bars (two), two liquids at their critical point, phases of traces at 35 K, and
    // traces in critical hydrogen.
    [1253, 3428, 2080, 5022, 5378].into_iter().for_each(|seed| tally.sweep(seed));
    assert!(tally.faults.is_empty(), "{}", tally.faults.join("\n"));
}
