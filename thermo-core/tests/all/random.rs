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
