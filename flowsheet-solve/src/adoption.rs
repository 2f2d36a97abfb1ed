//! Solutions that were found outside this crate.

use std::sync::Arc;

use unit_ops::{Port, State, Stream};

use crate::sequential::{Job, Run, Seed};
use crate::solution::{Converged, Solved};
use crate::{Error, Flowsheet, Sequential, Solution, Stats};

impl Solution {
    /// Checks the states that another [`Solver`](crate::Solver) has found, and makes a solution of them.
    ///
    /// There is one state for each of [`Flowsheet::nodes`]. Their tears, the inlets that the torn streams enter and
    /// the parameters that design specifications vary, must be within the relative `tolerance` of the solution.
    /// Everything else is computed once more from those, and verified. The `work` is added to that of the check.
    ///
    /// # Errors
    /// The states do not fit the nodes, a recycle or a design specification is not converged, or a unit fails.
    pub fn from_states(
        flowsheet: &Flowsheet,
        states: &[State],
        tolerance: f64,
        work: Stats,
    ) -> Result<Self, Error> {
        check_shapes(flowsheet, states)?;
        let checker = Sequential::new().tolerance(tolerance).max_iterations(0);
        let (run, mut sections) = (Run::new(&checker)?, Vec::<Arc<Solved>>::new());
        for (index, section) in flowsheet.plan.sections.iter().enumerate() {
            let claim = section.recycle.as_ref().map(|structure| {
                let mut tears = vec![0.0; structure.size()];
                for tear in &structure.tears {
                    tear.read(tear.link.received(&states[tear.link.to]), &mut tears[tear.places.clone()]);
                }
                let own = section.nodes.iter().map(|&node| {
                    let mut state = states[node].clone();
                    *state.parameters_mut() = flowsheet.nodes()[node].block().configured();
                    state
                });
                // With no accuracy to its name, a seed is never taken on trust.
                let recycle = Converged { tears, tolerance: f64::INFINITY, ..Converged::default() };
                Arc::new(Solved { states: own.collect(), recycle: Some(Box::new(recycle)) })
            });
            let seed = claim.as_ref().map(|solved| Seed { solved, flowsheet, guess: None });
            let checked = Job::new(&run, flowsheet, index)
                .solve(seed, &|section| sections.get(section).map(|solved| &**solved));
            let mut solved = checked.map_err(|mut error| {
                if let Error::NotConverged(failure) = &mut error {
                    failure.methods = vec![METHOD.into()];
                    failure.cause = "its states are not within the tolerance of the solution".into();
                }
                error
            })?;
            if let Some(recycle) = Arc::get_mut(&mut solved).and_then(|solved| solved.recycle.as_mut()) {
                recycle.method = METHOD;
            }
            sections.push(solved);
        }
        Ok(Self { flowsheet: flowsheet.clone(), sections, stats: work + run.stats() })
    }
}

const METHOD: &str = "another solver";

fn check_shapes(flowsheet: &Flowsheet, states: &[State]) -> Result<(), Error> {
    let nodes = flowsheet.nodes();
    if states.len() != nodes.len() {
        return Err(Error::Options(format!("there are {} states for {} nodes", states.len(), nodes.len())));
    }
    let fit = |ports: &[Port], streams: &[Stream]| {
        ports.iter().map(Port::medium).eq(streams.iter().map(Stream::medium))
    };
    let misfit = nodes.iter().zip(states).find(|(node, state)| {
        let block = node.block();
        !(fit(block.inlets(), state.inlets())
            && fit(block.outlets(), state.outlets())
            && state.parameters().values().len() == block.parameters().len()
            && state.results().len() == block.results().len()
            && state.inputs().all(f64::is_finite))
    });
    misfit.map_or(Ok(()), |(node, _)| {
        Err(Error::Options(format!("the state given for {} is not one of it", node.subject())))
    })
}
