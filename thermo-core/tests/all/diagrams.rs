//! Phase envelopes, Txy and Pxy.

use approx::assert_relative_eq;
use serde_json::Value;
use thermo_core::{Envelope, EnvelopePoint, Mixture, Model, PhaseKind, Saturation, Spec};

use crate::reference::{list, mixture, number};

fn envelope(names: &[&str], z: &[f64]) -> (Mixture, Envelope) {
    let mixture = Mixture::new(Model::PengRobinson, names).unwrap();
    let envelope = mixture.phase_envelope(z, 1e6).unwrap();
    (mixture, envelope)
}

fn assert_fugacities_agree(mixture: &Mixture, z: &[f64], envelope: &Envelope) {
    for point in envelope.points() {
        let kinds = [PhaseKind::Vapor, PhaseKind::Liquid];
        let [feed, incipient] =
            if point.saturation == Saturation::Dew { kinds } else { [kinds[1], kinds[0]] };
        let fugacities = |kind, x: &[f64]| -> Vec<f64> {
            let mut phase = mixture.single_phase(kind, point.temperature, point.pressure, x).unwrap();
            phase.fugacity_coefficients().unwrap().iter().zip(x).map(|(phi, x)| phi * x).collect()
        };
        for (a, b) in fugacities(feed, z).into_iter().zip(fugacities(incipient, &point.incipient)) {
            assert!((a - b).abs() <= 1e-5 * a, "{mixture:?}: {point:?}");
        }
    }
}

#[test]
fn envelopes_pass_through_the_reference_critical_points() {
    let reference: Value = serde_json::from_str(include_str!("../data/flash.json")).unwrap();
    let systems: Vec<_> =
        list(&reference["systems"]).iter().filter(|system| system["critical_point"].is_object()).collect();
    assert_eq!(systems.len(), 4);
    for system in systems {
        let (mixture, z) =
            (mixture(system), list(&system["cases"][0]["z"]).iter().map(number).collect::<Vec<_>>());
        let envelope = mixture.phase_envelope(&z, 1e5).unwrap();
        assert!(envelope.is_closed());
        assert_fugacities_agree(&mixture, &z, &envelope);
        let critical = envelope.critical_point().unwrap();
        assert_relative_eq!(
            critical.temperature,
            number(&system["critical_point"]["T"]),
            max_relative = 1e-5
        );
        assert_relative_eq!(critical.pressure, number(&system["critical_point"]["P"]), max_relative = 1e-5);

        let phases = |t: f64, p: f64| mixture.flash(Spec::Tp(t, p), &z).unwrap().phases().len();
        let (hottest, highest) = (envelope.cricondentherm().unwrap(), envelope.cricondenbar().unwrap());
        assert_eq!([-0.01, 0.01].map(|shift| phases(hottest.temperature + shift, hottest.pressure)), [2, 1]);
        assert_eq!(
            [-500.0, 500.0].map(|shift| phases(highest.temperature, highest.pressure + shift)),
            [2, 1]
        );
        assert!(mixture.flash(Spec::Tvf(hottest.temperature + 0.01, 1.0), &z).is_err());
    }
}

#[test]
fn narrow_azeotropic_and_nearly_pure_envelopes_close() {
    for (names, z) in [
        (&["propane", "propylene"][..], &[0.5, 0.5][..]),
        (&["m-xylene", "p-xylene"], &[0.3, 0.7]),
        (&["CO2", "ethane"], &[0.65, 0.35]),
        (&["methane", "ethane"], &[0.9999, 0.0001]),
        (&["methane", "propane", "n-hexane"], &[0.0, 0.4, 0.6]),
    ] {
        let (mixture, envelope) = envelope(names, z);
        assert!(envelope.is_closed() && envelope.critical_point().is_some(), "{names:?}");
        assert_fugacities_agree(&mixture, z, &envelope);
        let last = envelope.points().last().unwrap();
        assert_relative_eq!(
            last.temperature,
            mixture.flash(Spec::Pvf(1e6, 0.0), z).unwrap().temperature(),
            max_relative = 1e-8
        );
    }
}

#[test]
fn a_condensate_has_a_corner_and_no_metastable_tails() {
    let names = ["methane", "ethane", "propane", "n-pentane", "n-heptane", "n-decane"];
    let z = [0.8097, 0.0566, 0.0306, 0.0457, 0.033, 0.0244];
    let (mixture, envelope) = envelope(&names, &z);
    assert!(envelope.is_closed());
    assert_fugacities_agree(&mixture, &z, &envelope);
    let points: Vec<_> = envelope.points().collect();
    let is_corner = |pair: &&[&EnvelopePoint]| (pair[0].pressure / pair[1].pressure - 1.0).abs() < 1e-8;
    let corner = points.windows(2).find(is_corner).unwrap();
    assert!(corner[1].incipient[0] > 0.99 && corner[0].incipient[0] < 0.98, "{corner:?}");
    for point in points.iter().filter(|point| point.saturation != Saturation::Critical) {
        let state = mixture.flash(Spec::Tp(point.temperature, point.pressure), &z).unwrap();
        assert!(state.phases().any(|phase| phase.fraction() > 1.0 - 1e-5), "{point:?}");
    }
}

#[test]
fn a_pure_fluid_ends_at_its_critical_constants() {
    let (_, envelope) = envelope(&["CO2", "water"], &[1.0, 0.0]);
    let critical = envelope.critical_point().unwrap();
    assert_relative_eq!(critical.temperature, 304.21, max_relative = 1e-5);
    assert_relative_eq!(critical.pressure, 7.383e6, max_relative = 1e-4);
}

#[test]
fn an_open_envelope_says_so() {
    let z = [0.9, 0.1];
    let (mixture, envelope) = envelope(&["methane", "water"], &z);
    assert!(!envelope.is_closed() && envelope.cricondenbar().is_none());
    assert_fugacities_agree(&mixture, &z, &envelope);
    assert!(Mixture::new(Model::Nrtl, ["ethanol", "water"]).unwrap().phase_envelope(&z, 1e5).is_err());
    assert!(mixture.phase_envelope(&z, f64::NAN).is_err());
}

#[test]
fn raoults_law_gives_a_straight_bubble_line() {
    let mixture = Mixture::new(Model::Ideal, ["water", "benzene", "toluene"]).unwrap();
    let [benzene, toluene] = [1, 2].map(|i| mixture.components()[i].vapor_pressure(360.0));
    let lines = mixture.pxy(["benzene", "toluene"], 360.0, 11).unwrap();
    assert_eq!(lines.len(), 11);
    for line in lines {
        assert_relative_eq!(
            line.pressure,
            line.liquid * benzene + (1.0 - line.liquid) * toluene,
            max_relative = 1e-9
        );
        assert_relative_eq!(line.vapor, line.liquid * benzene / line.pressure, max_relative = 1e-9);
    }
    assert!(mixture.pxy(["benzene", "C6H6"], 360.0, 11).is_err());
}

#[test]
fn binary_diagrams_show_two_liquids_and_stop_at_a_critical_point() {
    let lines = Mixture::new(Model::Nrtl, ["1-butanol", "water"])
        .unwrap()
        .txy(["butanol", "water"], 101_325.0, 21)
        .unwrap();
    let split: Vec<_> = lines.iter().filter(|line| line.two_liquids).collect();
    assert!(split.len() > 3);
    // The measured heterogeneous azeotrope boils at 365.9 K.
    assert!(split.iter().all(|line| (line.temperature - split[0].temperature).abs() < 1e-6
        && (line.temperature - 365.9).abs() < 1.0));

    let mixture = Mixture::new(Model::Srk, ["methane", "propane"]).unwrap();
    let last = *mixture.pxy(["methane", "propane"], 300.0, 51).unwrap().last().unwrap();
    assert!((0.55..0.7).contains(&last.liquid) && last.vapor - last.liquid < 0.05, "{last:?}");
    assert!(mixture.pxy(["methane", "propane"], 400.0, 5).is_err());
}
