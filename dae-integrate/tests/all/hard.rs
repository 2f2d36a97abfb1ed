//! Problems that defeat a plain implementation of each method.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use dae_integrate::{Bdf, EquationSet, Options, PlainModel, Stepper};

use crate::{ACCURATE, variables};

/// After problem B5 of Enright, Hull and Lindberg (1975), with a mode that is damped still less.
#[test]
fn bdf_outgrows_an_oscillation_that_has_died_away() {
    let set = model!(variables(&[1.0; 3], &[]), |at, f| {
        let y = at.values;
        f[0] = -10.0 * y[0] + 1000.0 * y[1] - at.rates[0];
        f[1] = -1000.0 * y[0] - 10.0 * y[1] - at.rates[1];
        f[2] = -0.01 * y[2] - at.rates[2];
    });
    for tolerance in [1e-3, 1e-6] {
        let mut bdf = Bdf::new(&set, &Options::new().tolerances(tolerance, tolerance)).unwrap();
        // By now the amplitude is 2e-9.
        bdf.advance(2.0).unwrap();
        let steps = bdf.work().steps;
        let end = bdf.advance(200.0).unwrap().values();
        assert!(end[0].hypot(end[1]) < tolerance && (end[2] - (-2.0_f64).exp()).abs() < 5.0 * tolerance);
        assert!(bdf.work().steps - steps < 300, "{:?}", bdf.work());
    }
}

#[test]
fn a_jacobian_from_a_singular_point_is_not_kept() {
    let tank = model!(variables(&[1.0], &[]), |at, f| f[0] = at.rates[0] + at.values[0].max(0.0).sqrt());
    for tolerance in (12..=20).map(|half_digits| 0.1_f64.powf(0.5 * f64::from(half_digits))) {
        let mut bdf = Bdf::new(&tank, &Options::new().tolerances(tolerance, tolerance)).unwrap();
        let level = bdf.advance(5.0).unwrap().values()[0];
        assert!(level.abs() < 20.0 * tolerance, "{level:e} at {tolerance:e}");
    }
}

#[test]
fn the_equations_may_jump_with_the_state() {
    let mut filling = variables(&[0.0], &[0.0]);
    filling.parameter("speed", 1.0);
    let through_a_variable = model!(filling.clone(), |at, f| {
        f[0] = at.rates[0] - at.parameters[0] * at.values[1];
        f[1] = at.values[1] - if at.values[0] > 1.0 { 3.0 } else { 1.0 };
    });
    let directly = model!(filling, |at, f| {
        f[0] = at.rates[0] - at.parameters[0] * if at.values[0] > 1.0 { 3.0 } else { 1.0 };
        f[1] = at.values[1];
    });
    for set in [&through_a_variable as &dyn EquationSet, &directly] {
        for (method, case) in ACCURATE.into_iter().flat_map(|method| (1..200).map(move |case| (method, case)))
        {
            let (switch, speed) = (f64::from(case) / 200.0, if case % 7 == 0 { 1e-5 } else { 1.0 });
            let mut stepper = method.stepper(set, &Options::new().max_steps(2000)).unwrap();
            stepper.state_mut().values_mut()[0] = 1.0 - speed * switch;
            stepper.state_mut().parameters_mut()[0] = speed;
            let end = stepper.advance(1.0).unwrap_or_else(|error| panic!("{method} at {switch}: {error}"));
            let error = end.values()[0] - (1.0 + 3.0 * speed * (1.0 - switch));
            assert!(error.abs() < 3e-5, "{method} at {switch}: {error:e}");
        }
    }
}

/// A step may span a half wave, with a jump just inside each of its ends.
#[test]
fn a_square_wave_is_followed_unannounced() {
    let set = model!(variables(&[0.0], &[]), |at, f| {
        f[0] = at.rates[0] + at.values[0] - if (3.0 * at.time).sin() > 0.0 { 1.0 } else { -1.0 };
    });
    let exact = (0..20).fold(0.0, |y, half| {
        let (input, length) = ((-1.0_f64).powi(half), (20.0 - f64::from(half) * PI / 3.0).min(PI / 3.0));
        input + (y - input) * (-length).exp()
    });
    for method in ACCURATE {
        for tolerance in (8..=18).map(|half_digits| 0.1_f64.powf(0.5 * f64::from(half_digits))) {
            let mut stepper = method.stepper(&set, &Options::new().tolerances(tolerance, tolerance)).unwrap();
            let error = stepper.advance(20.0).unwrap().values()[0] - exact;
            assert!(error.abs() < 50.0 * tolerance, "{method} at {tolerance:e}: {error:e}");
        }
    }
}

/// The guesses are hundreds of e-folds of current away, and a full Newton step gains one.
#[test]
fn a_start_is_found_from_far_up_an_exponential() {
    for guess in [-9.0, -1.0, 3.0, 9.0] {
        let electrode = model!(variables(&[2.0], &[guess]), |at, f| {
            f[0] = at.rates[0] + at.values[0];
            f[1] = 1e-3 * (at.values[1] / 0.026).sinh() - at.values[0];
        });
        let mut bdf = Bdf::new(electrode, &Options::new()).unwrap();
        bdf.initialize().unwrap();
        assert_relative_eq!(bdf.state().values()[1], 0.026 * 2e3_f64.asinh(), max_relative = 1e-12);
    }
}

/// A difference in the rate that suits its size drowns in the rounding of the other terms.
#[test]
fn differences_resolve_a_short_time_constant() {
    let lag = PlainModel::new(variables(&[3.0], &[]), |at, f| {
        f[0] = 1e-9 * at.rates[0] - 3.0 + at.values[0];
        Ok(())
    });
    for offset in [0.0, 1e-9, 1e-7] {
        let mut bdf = Bdf::new(&lag, &Options::new().max_steps(300)).unwrap();
        let state = bdf.state_mut();
        state.values_mut()[0] += offset;
        state.set_directions(1);
        state.sensitivities_mut()[0] = 1.0;
        assert_relative_eq!(bdf.advance(2e-9).unwrap().sensitivities()[0], (-2.0_f64).exp(), epsilon = 2e-5);
    }
}
