//! What the peers on the columns are given for nothing, and our integrators find while they are timed.

use dae_integrate::{Bdf, EquationSet, State, Stepper};

use crate::problems::Problem;

pub struct HeadStart {
    /// The consistent values and rates at the start, and just before and just after the input step.
    pub start: State,
    pub before: State,
    pub after: State,
    /// The `(column, row)` of each nonzero of the iteration matrix, in order.
    pub nonzeros: Vec<(usize, usize)>,
    /// The place among those of each entry of the model's Jacobian.
    pub places: Vec<usize>,
}

impl HeadStart {
    pub fn new(problem: &Problem) -> Self {
        let (time, parameter) = problem.input_step.expect("a column");
        let mut bdf = Bdf::new(&problem.set, &problem.options(1e-10)).expect("the problem is valid");
        let [start, before] = [0.0, time].map(|time| bdf.advance(time).expect("it integrates").clone());
        bdf.state_mut().parameters_mut()[parameter] = 1.0;
        let after = bdf.advance(time).expect("it restarts").clone();

        let size = start.values().len();
        let positions: Vec<_> =
            problem.set.pattern().entries().iter().map(|&(row, k)| (k % size, row)).collect();
        let mut nonzeros = positions.clone();
        nonzeros.sort_unstable();
        nonzeros.dedup();
        let places = positions.iter().map(|position| nonzeros.partition_point(|entry| entry < position));
        Self { start, before, after, places: places.collect(), nonzeros }
    }

    /// Adds the jump at the input step to the values or the rates, whichever `part` picks.
    pub fn jump(&self, part: fn(&State) -> &[f64], numbers: &mut [f64]) {
        let jumps = part(&self.after).iter().zip(part(&self.before)).map(|(after, before)| after - before);
        numbers.iter_mut().zip(jumps).for_each(|(number, jump)| *number += jump);
    }
}
