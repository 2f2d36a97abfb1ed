//! The boundary of the two-phase region in temperature and pressure.

use serde::Serialize;

use super::corner;
use super::tracer::{Node, Tracer, state};
use crate::linalg::normalize;
use crate::{Equilibrium, Error, Mixture, Spec};

/// An envelope that is open at the top ends here, Pa.
const HIGHEST_PRESSURE: f64 = 2e8;

/// What a point of an envelope is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Saturation {
    /// The first drop of a denser phase forms.
    Dew,
    /// The two phases become one.
    Critical,
    /// The first bubble of a more expanded phase forms.
    Bubble,
}

/// A point of an [`Envelope`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct EnvelopePoint {
    /// Dew, bubble or critical.
    pub saturation: Saturation,
    /// K
    pub temperature: f64,
    /// Pa
    pub pressure: f64,
    /// The mole fractions of the phase that forms.
    pub incipient: Vec<f64>,
}

/// The dew and bubble points of one composition, from [`Mixture::phase_envelope`].
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Envelope {
    branches: Vec<Vec<EnvelopePoint>>,
    closed: bool,
}

impl Envelope {
    /// The unbroken curves. A closed envelope is one: up the dew line, through the critical point and down the
    /// bubble line. An open one has the dew line and, if there is one, the bubble line, each from low pressure.
    pub fn branches(&self) -> impl ExactSizeIterator<Item = &[EnvelopePoint]> {
        self.branches.iter().map(Vec::as_slice)
    }

    /// The points of all branches.
    pub fn points(&self) -> impl Iterator<Item = &EnvelopePoint> {
        self.branches.iter().flatten()
    }

    /// Whether the curve came back to the pressure that it started from. It does not if it rises without bound, as
    /// with hydrogen or water, or ends where a third phase takes over that has no line down to that pressure.
    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// The first critical point on the way.
    pub fn critical_point(&self) -> Option<&EnvelopePoint> {
        self.points().find(|point| point.saturation == Saturation::Critical)
    }

    /// The point of highest pressure, unless that is where an open branch ends.
    pub fn cricondenbar(&self) -> Option<&EnvelopePoint> {
        self.summit(|point| point.pressure)
    }

    /// The point of highest temperature, unless that is where an open branch ends.
    pub fn cricondentherm(&self) -> Option<&EnvelopePoint> {
        self.summit(|point| point.temperature)
    }

    fn closed(curve: Vec<EnvelopePoint>) -> Self {
        Self { branches: vec![curve], closed: true }
    }

    /// An envelope too narrow for the tracer to turn at its tip has two sides that end together, with both phases
    /// of the feed's composition `z`. They are joined there.
    fn from_sides(mut dew: Vec<EnvelopePoint>, mut bubble: Vec<EnvelopePoint>, z: &[f64]) -> Self {
        if let (Some(tip), Some(other)) = (dew.last_mut(), bubble.last())
            && (tip.temperature / other.temperature - 1.0).abs() + (tip.pressure / other.pressure - 1.0).abs()
                < 1e-4
            && tip.incipient.iter().zip(z).all(|(w, z)| (w - z).abs() <= 1e-3 * z)
        {
            tip.saturation = Saturation::Critical;
            bubble.pop();
            dew.extend(bubble.into_iter().rev());
            return Self::closed(dew);
        }
        Self { branches: vec![dew, bubble], closed: false }
    }

    fn summit(&self, height: fn(&EnvelopePoint) -> f64) -> Option<&EnvelopePoint> {
        let highest = self.points().max_by(|a, b| height(a).total_cmp(&height(b)))?;
        self.branches().all(|branch| branch.last() != Some(highest)).then_some(highest)
    }
}

impl Mixture {
    /// Traces the dew and bubble points of a composition through its critical point, from `lowest_pressure` (Pa) and
    /// back to it. Inert solids are left out.
    ///
    /// This is the boundary between one phase and two. Where the lines of two incipient phases cross, as in a cold gas
    /// condensate, it has a corner, which is listed once for each. A phase that neither the dew line nor the bubble
    /// line leads to, such as water in an oil, is not looked for, and makes a part of the line metastable.
    ///
    /// # Errors
    /// [`Error::InvalidMixture`] for an activity model, which has no critical point, and the errors of the flash
    /// for the first dew point.
    pub fn phase_envelope(&self, composition: &[f64], lowest_pressure: f64) -> Result<Envelope, Error> {
        if self.settings().is_activity() {
            return Err(Error::InvalidMixture {
                reason: "a phase envelope needs an equation of state".to_owned(),
            });
        }
        self.total(composition)?;
        let mut z = composition.to_vec();
        self.solids().iter().for_each(|&(i, _)| z[i] = 0.0);
        self.total(&z)?;
        normalize(&mut z);
        let dew_spec = Spec::Pvf(lowest_pressure, 1.0);
        let dew = self.flash(dew_spec, &z)?;
        if z.iter().filter(|&&z| z > 0.0).count() == 1 {
            return Ok(self.saturation_line(&z, dew.temperature()));
        }

        let present = self.components().iter().zip(&z).filter(|entry| *entry.1 > 0.0);
        let coldest =
            0.2 * present.map(|entry| entry.0.critical_temperature()).fold(dew.temperature(), f64::min);
        let is_inside = |t: f64, p: f64| t > coldest && (lowest_pressure..HIGHEST_PRESSURE).contains(&p);
        let mut tracer = Tracer::new(self, &z);
        let mut branch = |start: &Equilibrium| {
            let mut nodes = tracer.trace(start, is_inside);
            let [.., before, last] = &nodes[..] else { return None };
            let (closed, ln_pressure) = (last.state().1 < lowest_pressure, last.unknowns.len() - 1);
            if closed && let Some(end) = between(&mut tracer, before, last, ln_pressure, lowest_pressure.ln())
            {
                nodes.pop();
                nodes.push(end);
            }
            let curve = points(&mut tracer, &nodes);
            Some((corner::join(self, &z, &curve, &curve).unwrap_or(curve), closed))
        };
        let (dew_line, closed) = branch(&dew).ok_or(Error::NotConverged {
            spec: dew_spec,
            temperature: dew.temperature(),
            pressure: lowest_pressure,
        })?;
        if closed {
            return Ok(Envelope::closed(dew_line));
        }
        let bubble =
            self.flash(Spec::Pvf(lowest_pressure, 0.0), &z).ok().filter(|bubble| bubble.phases().len() == 2);
        Ok(match bubble.and_then(|bubble| branch(&bubble)) {
            None => Envelope { branches: vec![dew_line], closed },
            Some((whole, true)) => Envelope::closed(whole.into_iter().rev().collect()),
            Some((bubble_line, false)) => {
                let downward: Vec<_> = bubble_line.iter().rev().cloned().collect();
                corner::join(self, &z, &dew_line, &downward)
                    .map_or_else(|| Envelope::from_sides(dew_line, bubble_line, &z), Envelope::closed)
            }
        })
    }

    /// A pure fluid's vapor pressure curve, up to where the flash finds no more, and down again.
    fn saturation_line(&self, z: &[f64], start: f64) -> Envelope {
        let mut line: Vec<EnvelopePoint> = Vec::new();
        let (mut temperature, mut step) = (start, 0.01 * start);
        while step > 1e-8 * start && line.len() < 2000 {
            match self.flash(Spec::Tvf(temperature, 1.0), z) {
                Ok(dew) => {
                    let (pressure, incipient) = (dew.pressure(), z.to_vec());
                    line.push(EnvelopePoint {
                        saturation: Saturation::Dew,
                        temperature,
                        pressure,
                        incipient,
                    });
                }
                Err(_) => step *= 0.25,
            }
            temperature = line.last().map_or(start, |last| last.temperature) + step;
        }
        let bubble = line
            .iter()
            .map(|point| EnvelopePoint { saturation: Saturation::Bubble, ..point.clone() })
            .collect();
        Envelope::from_sides(line, bubble, z)
    }
}

/// The point of the curve between two nodes where the unknown `by` has `value`.
fn between(tracer: &mut Tracer<'_>, from: &Node, to: &Node, by: usize, value: f64) -> Option<Node> {
    tracer.solve(from.interpolate(to, by, value).0, by, from.feed_is_vapor)
}

/// The nodes, with the critical points and the maxima of temperature and pressure between them.
fn points(tracer: &mut Tracer<'_>, nodes: &[Node]) -> Vec<EnvelopePoint> {
    let point = |tracer: &Tracer<'_>, unknowns: &[f64], saturation| {
        let (temperature, pressure) = state(unknowns);
        EnvelopePoint { saturation, temperature, pressure, incipient: tracer.incipient(unknowns) }
    };
    let side = |node: &Node| if node.feed_is_vapor { Saturation::Dew } else { Saturation::Bubble };
    let mut points = vec![point(tracer, &nodes[0].unknowns, side(&nodes[0]))];
    for (from, to) in nodes.iter().zip(&nodes[1..]) {
        let (by, size) = (to.held, to.unknowns.len());
        let (start, end) = (from.unknowns[by], to.unknowns[by]);
        // Each with the value of the held unknown there.
        let mut inserted = Vec::new();
        let is_critical = from.is_across_from(to);
        if is_critical {
            let mut unknowns = from.interpolate(to, by, 0.0).0;
            unknowns[..size - 2].fill(0.0);
            inserted.push((0.0, point(tracer, &unknowns, Saturation::Critical)));
        }
        for k in (size - 2..size).filter(|&k| k != by) {
            let rises = |value: f64| from.interpolate(to, by, value).1[k] > 0.0;
            if !rises(start) || rises(end) {
                continue;
            }
            let (mut before, mut after) = (start, end);
            for _ in 0..40 {
                let middle = 0.5 * (before + after);
                *(if rises(middle) { &mut before } else { &mut after }) = middle;
            }
            // Next to the critical point the cubic is more accurate than the nearly singular equations.
            let solved = if is_critical { None } else { between(tracer, from, to, by, before) };
            let unknowns = solved.map_or_else(|| from.interpolate(to, by, before).0, |node| node.unknowns);
            inserted
                .push((before, point(tracer, &unknowns, side(if before * start > 0.0 { from } else { to }))));
        }
        inserted.sort_by(|a, b| (a.0 - start).abs().total_cmp(&(b.0 - start).abs()));
        points.extend(inserted.into_iter().map(|entry| entry.1));
        points.push(point(tracer, &to.unknowns, side(to)));
    }
    points
}
