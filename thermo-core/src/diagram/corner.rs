//! The corners of an envelope, where two incipient phases form at once.
//!
//! The curve of each goes on beyond the corner, into states that the other has already split. The tracer follows
//! both, so they cross, and what lies beyond the crossing is cut off here.

use super::tracer::{Tracer, state};
use super::{EnvelopePoint, Saturation};
use crate::{Mixture, Spec};

/// A phase below this fraction is still incipient.
const INCIPIENT: f64 = 1e-6;

/// The points of `first` up to where it crosses `second`, the corner on each, and the rest of `second`. The two may
/// be one curve, whose loop is then cut out.
pub(super) fn join(
    mixture: &Mixture,
    z: &[f64],
    first: &[EnvelopePoint],
    second: &[EnvelopePoint],
) -> Option<Vec<EnvelopePoint>> {
    let mut tracer = Tracer::new(mixture, z);
    let has_split = |point: &EnvelopePoint| {
        let state = mixture.flash(Spec::Tp(point.temperature, point.pressure), z);
        state.is_ok_and(|state| state.phases().all(|phase| phase.fraction() < 1.0 - INCIPIENT))
    };
    let is_loop = std::ptr::eq(first, second);
    let mut chords =
        (1..first.len()).flat_map(|i| (if is_loop { i + 2 } else { 1 }..second.len()).map(move |j| (i, j)));
    chords.find_map(|(i, j)| {
        let (leaving, entering) = (&first[i - 1..=i], &second[j - 1..=j]);
        let lines = [leaving, entering].map(|ends| {
            let [from, to] = [&ends[0], &ends[1]].map(|point| [point.temperature.ln(), point.pressure.ln()]);
            (from, [to[0] - from[0], to[1] - from[1]])
        });
        let crosses = meet(lines).iter().all(|along| (0.0..=1.0).contains(along));
        // The chords of a narrow envelope cross too, but its points are all incipient.
        (crosses && has_split(&leaving[1]) && has_split(&entering[0])).then_some(())?;
        let corner = refine(&mut tracer, [&leaving[0], &entering[1]])?;
        Some([&first[..i], &corner, &second[j..]].concat())
    })
}

/// How many of its directions from its origin each of two straight lines meets the other.
fn meet([(p, u), (q, v)]: [([f64; 2], [f64; 2]); 2]) -> [f64; 2] {
    let cross = |a: [f64; 2], b: [f64; 2]| a[0] * b[1] - a[1] * b[0];
    let gap = [q[0] - p[0], q[1] - p[1]];
    [cross(gap, v) / cross(u, v), cross(gap, u) / cross(u, v)]
}

/// Slides two points along their curves, each time to where their tangents meet.
fn refine(tracer: &mut Tracer<'_>, starts: [&EnvelopePoint; 2]) -> Option<[EnvelopePoint; 2]> {
    let mut guesses =
        starts.map(|point| tracer.unknowns(&point.incipient, point.temperature, point.pressure));
    let last = guesses[0].len() - 1;
    for _ in 0..10 {
        let [first, second] =
            [0, 1].map(|k| tracer.solve(guesses[k].clone(), last, starts[k].saturation == Saturation::Dew));
        let nodes = [first?, second?];
        let end = |values: &[f64]| [values[last - 1], values[last]];
        let lengths = meet(nodes.each_ref().map(|node| (end(&node.unknowns), end(&node.tangent))));
        if lengths.iter().all(|length| length.abs() < 1e-9) {
            return Some([0, 1].map(|k| {
                let (node, saturation) = (&nodes[k], starts[k].saturation);
                let (temperature, pressure) = state(&node.unknowns);
                EnvelopePoint {
                    saturation,
                    temperature,
                    pressure,
                    incipient: tracer.incipient(&node.unknowns),
                }
            }));
        }
        guesses = [0, 1].map(|k| {
            nodes[k]
                .unknowns
                .iter()
                .zip(&nodes[k].tangent)
                .map(|(value, slope)| value + lengths[k] * slope)
                .collect()
        });
    }
    None
}
