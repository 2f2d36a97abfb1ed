//! A flowsheet as a nonlinear program.

use std::collections::HashSet;
use std::ops::Range;

use dae_optimize::{Constraint, Nlp, Refusal, Variable};
use process_quantity::Dimension;
use web_time::Instant;

use super::{Expression, OptimalValue, Optimization, Optimum};
use crate::{Error, Flowsheet, Measurement, Parameter, Solution, Stats};

/// The relative error of a flowsheet without recycles, which is that of its flashes.
const LEAST_NOISE: f64 = 1e-12;

/// A variable with its guess, or an expression, and the places of its parameters or its measurements.
struct Item {
    outcome: OptimalValue,
    places: Range<usize>,
}

pub(super) struct Program<'a> {
    problem: &'a Optimization,
    variables: Vec<Item>,
    parameters: Vec<Parameter>,
    /// The objective, and then the constraints.
    functions: Vec<Item>,
    measurements: Vec<Measurement>,
    /// The last solution, and there the slope of a function by each of its measurements.
    solution: Solution,
    slopes: Vec<f64>,
    stats: Stats,
    started: Instant,
    /// What ended the search at once.
    abort: Option<Error>,
}

impl<'a> Program<'a> {
    /// Resolves the paths, and solves the flowsheet at the guess.
    pub(super) fn new(problem: &'a Optimization, flowsheet: &Flowsheet) -> Result<Self, Error> {
        let (started, mut guess) = (Instant::now(), flowsheet.clone());
        let (mut parameters, mut measurements) = (Vec::new(), Vec::new());
        let variables = problem
            .variables
            .iter()
            .map(|(paths, bounds)| variable(&mut guess, paths, *bounds, &mut parameters));
        let variables = variables.collect::<Result<Vec<_>, _>>()?;
        if variables.is_empty() {
            return Err(Error::Options("an optimization needs at least one variable".into()));
        }
        let mut seen = HashSet::new();
        if let Some(twice) =
            parameters.iter().find(|parameter| !seen.insert((parameter.node, parameter.index)))
        {
            return Err(Error::path(twice.quantity().name(), "this is varied twice"));
        }
        let functions = problem
            .expressions()
            .map(|(expression, bounds)| function(flowsheet, expression, bounds, &mut measurements));
        let functions = functions.collect::<Result<_, _>>()?;
        let solution = problem.solver.solve(&guess)?;
        let (slopes, stats) = (vec![0.0; measurements.len()], solution.stats());
        Ok(Self {
            problem,
            variables,
            parameters,
            functions,
            measurements,
            solution,
            slopes,
            stats,
            started,
            abort: None,
        })
    }

    pub(super) fn finish(
        mut self,
        outcome: Result<dae_optimize::Solution, dae_optimize::Error>,
    ) -> Result<Optimum, Error> {
        if let Some(error) = self.abort.take() {
            return Err(error);
        }
        let search = outcome.map_err(|error| match error {
            dae_optimize::Error::Invalid { .. } => Error::Options(error.to_string()),
            dae_optimize::Error::Cancelled { .. } => Error::Cancelled,
            _ => Error::NoOptimum(Box::new(error)),
        })?;
        self.solve(search.variables())?;
        let sign = self.problem.sign();
        let outcomes = |items: &[Item], values: &[f64], multipliers: &[f64]| -> Vec<OptimalValue> {
            let all = items.iter().zip(values).zip(multipliers);
            // Adding zero keeps a zero from turning negative.
            all.map(|((item, &value), slope)| OptimalValue {
                value,
                multiplier: sign * slope + 0.0,
                ..item.outcome.clone()
            })
            .collect()
        };
        Ok(Optimum {
            objective: OptimalValue { value: sign * search.objective(), ..self.functions[0].outcome.clone() },
            variables: outcomes(&self.variables, search.variables(), search.bound_multipliers()),
            constraints: outcomes(&self.functions[1..], search.constraints(), search.multipliers()),
            stats: Stats { seconds: self.started.elapsed().as_secs_f64(), ..self.stats },
            solution: self.solution,
            search,
        })
    }

    fn solve(&mut self, values: &[f64]) -> Result<(), Error> {
        let mut flowsheet = self.solution.flowsheet().clone();
        for (variable, &value) in self.variables.iter().zip(values) {
            let mut parameters = self.parameters[variable.places.clone()].iter();
            parameters.try_for_each(|parameter| flowsheet.set_parameter(parameter, value))?;
        }
        self.solution = self.problem.solver.solve_from(&flowsheet, Some(&self.solution))?;
        self.stats = self.stats + self.solution.stats();
        Ok(())
    }

    fn refuse(&mut self, error: Error) -> Refusal {
        if matches!(error, Error::Cancelled | Error::Panic { .. }) {
            self.abort = Some(error.clone());
            return Refusal::caused_by(error).fatal();
        }
        Refusal::caused_by(error)
    }
}

impl Optimization {
    /// The factor that turns the objective into one to minimize.
    fn sign(&self) -> f64 {
        if self.maximizes { -1.0 } else { 1.0 }
    }

    /// The objective and then the constraints, with their bounds.
    fn expressions(&self) -> impl Iterator<Item = (&Expression, [f64; 2])> {
        let constraints = self.constraints.iter().map(|(expression, bounds)| (expression, *bounds));
        std::iter::once((&self.objective, [f64::NEG_INFINITY, f64::INFINITY])).chain(constraints)
    }
}

/// Adds a variable's `parameters`, and sets them to its guess.
fn variable(
    flowsheet: &mut Flowsheet,
    paths: &[String],
    [mut lower, mut upper]: [f64; 2],
    parameters: &mut Vec<Parameter>,
) -> Result<Item, Error> {
    let name = paths.first().ok_or_else(|| Error::Options("a variable needs at least one path".into()))?;
    let (first, places) = (flowsheet.parameter(name)?, parameters.len()..parameters.len() + paths.len());
    let (dimension, is_ordered) = (first.quantity().dimension(), lower <= upper);
    for path in paths {
        let quantity = parameters.push_mut(flowsheet.parameter(path)?).quantity();
        if quantity.dimension() != dimension {
            return Err(Error::path(
                path,
                format!("this is {}, but `{name}` is {dimension}", quantity.dimension()),
            ));
        }
        (lower, upper) = (lower.max(quantity.lower()), upper.min(quantity.upper()));
    }
    if !is_ordered || lower > upper {
        return Err(Error::path(name, "no value that it can take lies between its bounds"));
    }
    let value = flowsheet.value(&first)?.clamp(lower, upper);
    parameters[places.clone()].iter().try_for_each(|parameter| flowsheet.set_parameter(parameter, value))?;
    let outcome = OptimalValue {
        name: name.clone(),
        dimension: Some(dimension),
        value,
        bounds: [lower, upper],
        multiplier: 0.0,
    };
    Ok(Item { outcome, places })
}

/// Adds an expression's `measurements`.
fn function(
    flowsheet: &Flowsheet,
    expression: &Expression,
    bounds: [f64; 2],
    measurements: &mut Vec<Measurement>,
) -> Result<Item, Error> {
    if expression.paths.is_empty() {
        return Err(Error::Options("an objective or a constraint needs at least one path".into()));
    }
    let places = measurements.len()..measurements.len() + expression.paths.len();
    for path in &expression.paths {
        measurements.push(flowsheet.measurement(path)?);
    }
    let mut dimensions = measurements[places.clone()].iter().map(|read| read.quantity().dimension());
    let dimension: Option<Dimension> =
        dimensions.next().filter(|&first| expression.is_plain && dimensions.all(|other| other == first));
    Ok(Item {
        outcome: OptimalValue {
            name: expression.name.clone(),
            dimension,
            value: 0.0,
            bounds,
            multiplier: 0.0,
        },
        places,
    })
}

impl Nlp for Program<'_> {
    fn variables(&self) -> Vec<Variable> {
        let variable = |Item { outcome, places }: &Item| {
            let ([lower, upper], nominal) =
                (outcome.bounds, self.parameters[places.start].quantity().nominal());
            let variable = Variable::new(&outcome.name, outcome.value, lower..=upper);
            // A guess of zero says nothing about the size of, say, a duty.
            if outcome.value == 0.0 && upper > lower {
                variable.nominal(nominal.min(upper - lower))
            } else {
                variable
            }
        };
        self.variables.iter().map(variable).collect()
    }

    fn constraints(&self) -> Vec<Constraint> {
        let outcomes = self.functions[1..].iter().map(|function| &function.outcome);
        outcomes
            .map(|outcome| Constraint::new(&outcome.name, outcome.bounds[0]..=outcome.bounds[1]))
            .collect()
    }

    fn evaluate(&mut self, x: &[f64], constraints: &mut [f64]) -> Result<f64, Refusal> {
        let read = self
            .solve(x)
            .and_then(|()| self.measurements.iter().map(|one| self.solution.read(one)).collect());
        let values: Vec<f64> = read.map_err(|error| self.refuse(error))?;
        let mut results =
            self.problem.expressions().zip(&self.functions).map(|((expression, _), Item { places, .. })| {
                (expression.function)(&values[places.clone()], &mut self.slopes[places.clone()])
            });
        let objective = results.next().unwrap_or_default();
        constraints.iter_mut().zip(results).for_each(|(constraint, value)| *constraint = value);
        Ok(self.problem.sign() * objective)
    }

    fn differentiate(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Refusal> {
        let found = self.solution.derivatives(&self.measurements, &self.parameters);
        let derivatives = found.map_err(|error| self.refuse(error))?;
        let rows = std::iter::once((gradient, self.problem.sign()))
            .chain(jacobian.chunks_mut(x.len()).map(|row| (row, 1.0)));
        for ((row, sign), function) in rows.zip(&self.functions) {
            for (entry, variable) in row.iter_mut().zip(&self.variables) {
                let by_variable =
                    |read: usize| variable.places.clone().map(|set| derivatives[(read, set)]).sum::<f64>();
                *entry = sign
                    * function.places.clone().map(|read| self.slopes[read] * by_variable(read)).sum::<f64>();
            }
        }
        Ok(())
    }

    fn noise(&self) -> f64 {
        let recycles = self.solution.sections.iter().filter_map(|section| section.recycle.as_ref());
        recycles.map(|recycle| recycle.tolerance).fold(LEAST_NOISE, f64::max)
    }
}
