//! Formulas made ready to evaluate, and differentiated in reverse mode.

use super::{Binary, Expr, Leaf, Node, Unary};

#[derive(Clone, Debug)]
enum Operation {
    Constant(f64),
    Input(usize),
    Unary(Unary),
    /// With the place of its left operand. The right one comes just before it.
    Binary(Binary, usize),
}

/// A function of numbered inputs.
#[derive(Clone, Debug)]
pub(crate) struct Tape(Vec<Operation>);

/// The intermediate results of an evaluation.
#[derive(Debug, Default)]
pub(crate) struct Memory {
    values: Vec<f64>,
    slopes: Vec<[f64; 2]>,
}

impl Tape {
    /// Adds what `resolve` makes of each leaf to `inputs`, unless it is there.
    pub(crate) fn new<I: PartialEq, E>(
        formula: &Expr,
        inputs: &mut Vec<I>,
        mut resolve: impl FnMut(&Leaf) -> Result<I, E>,
    ) -> Result<Self, E> {
        let operations = formula.nodes.iter().enumerate().map(|(k, node)| {
            Ok(match node {
                Node::Constant(value) => Operation::Constant(*value),
                Node::Unary(operation) => Operation::Unary(operation.clone()),
                Node::Binary(operation, length) => Operation::Binary(*operation, k - 1 - length),
                Node::Leaf(leaf) => {
                    let input = resolve(leaf)?;
                    Operation::Input(inputs.iter().position(|known| *known == input).unwrap_or_else(|| {
                        inputs.push(input);
                        inputs.len() - 1
                    }))
                }
            })
        });
        operations.collect::<Result<_, _>>().map(Self)
    }

    /// Returns the value, and writes the `gradient` unless that is empty.
    pub(crate) fn evaluate(&self, inputs: &[f64], memory: &mut Memory, gradient: &mut [f64]) -> f64 {
        let Memory { values, slopes } = memory;
        if values.len() < self.0.len() {
            values.resize(self.0.len(), 0.0);
            slopes.resize(self.0.len(), [0.0; 2]);
        }
        let mut last = 0.0;
        for (k, operation) in self.0.iter().enumerate() {
            (last, slopes[k]) = match operation {
                Operation::Constant(value) => (*value, [0.0; 2]),
                Operation::Input(input) => (inputs[*input], [0.0; 2]),
                Operation::Unary(Unary::Square) => (last * last, [0.0, 2.0 * last]),
                Operation::Unary(Unary::Apply(function)) => {
                    let (value, slope) = function(last);
                    (value, [0.0, slope])
                }
                Operation::Binary(operation, left) => operation.apply(values[*left], last),
            };
            values[k] = last;
        }
        if gradient.is_empty() {
            return last;
        }
        // Each result has one user, so its adjoint can take its place.
        gradient.fill(0.0);
        values[self.0.len() - 1] = 1.0;
        for (k, operation) in self.0.iter().enumerate().rev() {
            let adjoint = values[k];
            match operation {
                Operation::Constant(_) => {}
                Operation::Input(input) => gradient[*input] += adjoint,
                Operation::Unary(_) => values[k - 1] = adjoint * slopes[k][1],
                Operation::Binary(_, left) => {
                    [values[*left], values[k - 1]] = slopes[k].map(|slope| adjoint * slope)
                }
            }
        }
        last
    }
}
