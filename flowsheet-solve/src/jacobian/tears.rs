//! A recycle's Jacobian by perturbing its tears.

use std::sync::OnceLock;

use flowsheet_graph::for_each;
use unit_ops::Perturbation;

use crate::Error;
use crate::model::End;
use crate::sequential::{Activity, Job, Loop, Point, Pool, Tear, run_error};

/// The columns of the Jacobian. That of a variable that need not be perturbed is empty.
pub(super) fn perturb(
    job: &Job<'_>,
    structure: &Loop,
    point: &Point,
    can_change: &dyn Fn(usize, usize) -> bool,
) -> Result<Vec<Vec<f64>>, Error> {
    let (mut plans, mut tasks) = (Vec::new(), Vec::new());
    for (index, tear) in structure.tears.iter().enumerate() {
        let (from, to) = (point.states[tear.from].read_recursive(), point.states[tear.to].read_recursive());
        let (along, stream) = match (tear.link.source, tear.link.target) {
            (End::Port(outlet), End::Port(inlet)) => {
                let (stream, saturation) = (&to.inlets()[inlet], from.outlets()[outlet].saturation());
                (
                    job.run.workspaces.with(|workspace| Perturbation::new(stream, saturation, workspace)),
                    Some(stream),
                )
            }
            _ => (Perturbation::default(), None),
        };
        let is_free = |&(variable, input): &(usize, usize)| {
            can_change(tear.to, input) && stream.is_none_or(|stream| along.is_free(stream, variable))
        };
        tasks.extend(
            job.network.inputs(&tear.link).enumerate().filter(is_free).map(|(variable, _)| (index, variable)),
        );
        plans.push((along, structure.reach(tear.to, false)));
    }
    let (columns, spare): (Vec<OnceLock<Vec<f64>>>, Pool<Point>) =
        (vec![OnceLock::new(); structure.size()], Pool::default());
    let outcome =
        for_each(tasks.len(), &job.options(Activity::Derivatives).cost_hint(job.pass_time()), |task, _| {
            let ((index, variable), tear) = (tasks[task], &structure.tears[tasks[task].0]);
            let (along, affected) = &plans[index];
            spare.with(|moved| {
                let mut attempt = |direction| {
                    moved.copy(point);
                    let step = nudge(tear, variable, along, direction, moved);
                    job.partial_pass(structure, moved, affected).map(|()| step)
                };
                let step = attempt(1.0).or_else(|error| attempt(-1.0).map_err(|_| error))?;
                let mut column: Vec<_> = moved
                    .image
                    .iter()
                    .zip(&point.image)
                    .map(|(after, before)| (after - before) / step)
                    .collect();
                // The image of an empty stream merely echoes its guess.
                for other in structure
                    .tears
                    .iter()
                    .filter(|other| other.components() > 0 && other.flow(&point.image) == 0.0)
                {
                    column[other.places.clone()].fill(0.0);
                }
                columns[tear.places.start + variable].get_or_init(|| column);
                Ok(())
            })
        });
    outcome.map_err(|error| run_error(error, |task| job.node(structure.tears[tasks[task].0].to)))?;
    Ok(columns.into_iter().map(|column| column.into_inner().unwrap_or_default()).collect())
}

/// Moves one of a tear's own variables, and returns the step.
fn nudge(tear: &Tear, variable: usize, along: &Perturbation, direction: f64, point: &mut Point) -> f64 {
    let (place, n, state) =
        (tear.places.start + variable, tear.components(), point.states[tear.to].get_mut());
    let End::Port(inlet) = tear.link.target else {
        let step = tear
            .other(0)
            .map_or(0.0, |quantity| Perturbation::scalar_step(quantity, point.guess[place], direction));
        tear.link.deliver(&[point.guess[place] + step], state);
        return step;
    };
    let stream = &mut state.inlets_mut()[inlet];
    let is_on_boundary = n > 0 && !along.is_free(stream, n + 1);
    let step = along.apply(stream, variable, direction);
    if is_on_boundary {
        return step;
    }
    let step = if n > 0 && variable == n + 1 { step * stream.total_flow() } else { step };
    point.guess[place] += step;
    tear.write(&point.guess[tear.places.clone()], stream.values_mut());
    step
}
