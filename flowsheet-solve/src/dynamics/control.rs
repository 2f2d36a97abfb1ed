//! The control loops of a plant: the user's, the units' own, and those of design specifications.

use std::collections::HashSet;

use dae_integrate::Kind;
use process_quantity::Quantity;

use super::Pid;
use super::assembly::{Assembly, Variable};
use super::pid::{Controller, Tuning};
use super::plant::{Source, Tap};
use super::tuning::Untuned;
use crate::Subject;
use crate::model::End;

/// The response time (s) of a loop that nothing else suggests one for.
const RESPONSE_TIME: f64 = 60.0;
/// How much slower a loop is than those that it must wait for.
const SEPARATION: f64 = 4.0;

/// A loop that a unit or a design specification comes with.
struct Standard {
    node: usize,
    measured: (usize, Quantity),
    setpoint: (usize, Quantity),
    handle: (usize, Quantity),
    response_time: f64,
}

/// A user's controller whose measurement and setpoint are known.
pub(super) struct Pending<'d> {
    name: &'d str,
    pid: &'d Pid,
    tap: Tap,
    measurement: usize,
    setpoint: usize,
}

impl<'d> Assembly<'d> {
    fn standard_loops(&self) -> Vec<Standard> {
        let (mut loops, parts) = (Vec::new(), &self.plant.parts);
        for (node, part) in parts.iter().enumerate() {
            let Some(description) = part.model.as_ref().map(|model| &model.description) else { continue };
            let input = |index| {
                Some((part.parameter_slot(index), self.qualified(node, description.inputs.entry(index)?)))
            };
            loops.extend(description.loops.iter().filter_map(|it| {
                let measured = (
                    part.reading_slot(it.reading),
                    self.qualified(node, description.readings.entry(it.reading)?),
                );
                let handle = self
                    .openings
                    .get(&part.parameter_slot(it.handle))
                    .cloned()
                    .or_else(|| input(it.handle))?;
                Some(Standard {
                    node,
                    measured,
                    setpoint: input(it.setpoint)?,
                    handle,
                    response_time: it.response_time,
                })
            }));
        }
        let response_time = SEPARATION * slowest(&loops);
        loops.extend(self.network.links.iter().filter_map(|link| {
            let ([lower, upper], End::Scalar(index), node) = (link.spec?, link.target, link.from) else {
                return None;
            };
            let (spec, target) = (&parts[node], &parts[link.to]);
            let varied =
                self.qualified(link.to, target.block.parameters().entry(index)?.between(lower, upper));
            Some(Standard {
                node,
                measured: (spec.reading_slot(0), self.qualified(node, spec.block.results().entry(0)?)),
                setpoint: (spec.parameter_slot(0), self.qualified(node, spec.block.parameters().entry(0)?)),
                handle: (target.parameter_slot(index), varied),
                response_time,
            })
        }));
        loops
    }

    /// Gives each controller's setpoint a slot, so that a schedule or another controller can move it. A controller
    /// that takes over from a standard loop shares that loop's, unless it has a value of its own.
    pub(super) fn name_setpoints(&mut self, controllers: &'d [(String, Pid)]) -> Vec<Pending<'d>> {
        let (standard, mut pending) = (self.standard_loops(), Vec::new());
        for (name, pid) in controllers {
            let path = format!("{name}.setpoint");
            if let Some(fault) = pid.fault().or(self.find_input(&path).is_ok().then_some("its name is taken"))
            {
                self.report(Subject::Flowsheet, name, format!("controller `{name}`: {fault}"));
                continue;
            }
            let Some((tap, quantity)) = self.checked(&pid.measured, self.find_tap(&pid.measured)) else {
                continue;
            };
            let own = Quantity::new(path.clone(), quantity.dimension());
            let Some(measurement) = self.watch(tap.clone(), quantity) else { continue };
            let replaced =
                standard.iter().find(|it| tap == Tap::Slot(it.measured.0) && pid.setpoint.is_none());
            let setpoint = replaced.map(|it| it.setpoint.clone()).unwrap_or_else(|| {
                self.plant.baseline.push(pid.setpoint.unwrap_or(self.variables[measurement].value));
                (self.plant.baseline.len() - 1, own)
            });
            pending.push(Pending { name, pid, tap, measurement, setpoint: setpoint.0 });
            self.setpoints.insert(path, setpoint);
        }
        pending
    }

    /// Adds the user's controllers, and then the standard loops that are still needed.
    pub(super) fn add_controllers(&mut self, pending: Vec<Pending<'_>>) {
        let standard = self.standard_loops();
        for Pending { name, pid, tap, measurement, setpoint } in &pending {
            let Some(handle) = self.checked(&pid.manipulated, self.find_input(&pid.manipulated)) else {
                continue;
            };
            let alike =
                standard.iter().find(|it| *tap == Tap::Slot(it.measured.0)).map(|it| it.response_time);
            let inner =
                standard.iter().find(|it| it.setpoint.0 == handle.0).map(|it| SEPARATION * it.response_time);
            let is_outer = pending.iter().any(|other| other.setpoint == handle.0);
            let otherwise = slowest(&standard) * if is_outer { SEPARATION } else { 1.0 };
            let response_time =
                pid.response_time.or(inner).or(alike.filter(|_| !is_outer)).unwrap_or(otherwise);
            self.add_controller(name, pid, [*measurement, *setpoint], handle, response_time);
        }
        let mut dropped = Vec::new();
        for Standard { node, measured, setpoint, handle, response_time } in standard {
            if self.claims.contains_key(&handle.0) || pending.iter().any(|it| it.tap == Tap::Slot(measured.0))
            {
                dropped.push(setpoint);
                continue;
            }
            let pid = Pid::new(measured.1.name(), handle.1.name());
            if let Some(measurement) = self.watch(Tap::Slot(measured.0), measured.1) {
                self.add_controller(
                    self.network.nodes[node].name(),
                    &pid,
                    [measurement, setpoint.0],
                    handle,
                    response_time,
                );
            }
        }
        let used: HashSet<_> = self.plant.controllers.iter().map(|controller| controller.setpoint).collect();
        for (slot, quantity) in dropped.into_iter().filter(|(slot, _)| !used.contains(slot)) {
            if let Some(by) = self.claims.get(&slot) {
                let reason = format!(
                    "{by} moves this setpoint, but its loop has given way to another, so nothing follows it"
                );
                self.checked::<()>(quantity.name(), Err(reason));
            }
        }
    }

    fn add_controller(
        &mut self,
        name: &str,
        pid: &Pid,
        [measurement, setpoint]: [usize; 2],
        (slot, input): (usize, Quantity),
        response_time: f64,
    ) {
        let (index, path, steady) = (self.plant.controllers.len(), input.name(), self.plant.baseline[slot]);
        let limits = [pid.limits[0].max(input.lower()), pid.limits[1].min(input.upper())];
        if !(limits[0]..=limits[1]).contains(&steady) {
            let steady = input.dimension().show(steady);
            self.checked::<()>(
                path,
                Err(format!("its steady value of {steady} is outside the limits of `{name}`")),
            );
        }
        self.claim(path, slot, Source::Controller(index), format!("the controller `{name}`"));
        let nominal = if steady.abs() > 1e-2 * input.nominal() { steady.abs() } else { input.nominal() };
        let [demand, reset] =
            [("demand", Kind::Algebraic), ("reset", Kind::Differential)].map(|(part, kind)| {
                self.add_variable(
                    Quantity::new(format!("{path}.{part}"), input.dimension()).with_nominal(nominal),
                    kind,
                    steady,
                )
            });
        let Variable { quantity, value, .. } = self.variables[measurement].clone();
        let filter = quantity.with_name(format!("{name}.filtered"));
        let filtered =
            (pid.derivative_time > 0.0).then(|| self.add_variable(filter, Kind::Differential, value));
        let tuning = Tuning {
            name: name.into(),
            measured: pid.measured.clone(),
            manipulated: pid.manipulated.clone(),
            gain: pid.gain.unwrap_or(0.0),
            integral_time: pid.integral_time.unwrap_or(f64::INFINITY),
            derivative_time: pid.derivative_time,
        };
        self.plant.controllers.push(Controller {
            tuning,
            setpoint,
            limits,
            measurement,
            demand,
            reset,
            filtered,
        });
        if pid.gain.is_none() {
            let (integral_time, drains) = (pid.integral_time, self.drained_by(slot));
            let is_free = integral_time.or(pid.response_time).is_none();
            self.untuned.push(Untuned { controller: index, response_time, integral_time, is_free, drains });
        }
    }

    /// The part with holdup whose outflow the input in a slot is, or sets as a valve's opening.
    fn drained_by(&self, slot: usize) -> Option<usize> {
        self.plant.parts.iter().position(|part| {
            let outflows = part.model.iter().flat_map(|model| &model.description.outflows);
            outflows
                .map(|&(_, input)| part.parameter_slot(input))
                .any(|outflow| self.openings.get(&outflow).map_or(outflow, |opening| opening.0) == slot)
        })
    }
}

fn slowest(loops: &[Standard]) -> f64 {
    loops.iter().map(|it| it.response_time).reduce(f64::max).unwrap_or(RESPONSE_TIME)
}
