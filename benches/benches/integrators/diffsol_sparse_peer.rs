//! diffsol's BDF with faer's sparse LU, on the same residuals and the same exact Jacobian.

use std::cell::RefCell;

use dae_integrate::{EquationSet, Kind, Point, Scratch, State};
use diffsol::{
    ConstantOp, FaerContext, FaerSparseLU, FaerSparseMat, FaerVec, LinearOp, Matrix, MatrixCommon,
    NonLinearOp, NonLinearOpJacobian, OdeBuilder, OdeEquations, OdeEquationsRef, OdeSolverMethod, Op, Vector,
    VectorCommon,
};

use crate::head_start::HeadStart;
use crate::problems::Problem;

type M = FaerSparseMat<f64>;
type V = FaerVec<f64>;

pub struct Diffsol<'a> {
    problem: &'a Problem,
    given: &'a HeadStart,
    context: FaerContext,
    /// In `M y' = f(y)`, `M` is 1 for differential variables and 0 for the others.
    mass: M,
    /// Zeros in the pattern of the Jacobian.
    blank: M,
}

/// The equations from one stop time to the next. A reference to them is each of diffsol's operators.
struct Leg<'a> {
    peer: &'a Diffsol<'a>,
    values: &'a [f64],
    parameters: &'a [f64],
    zeros: Vec<f64>,
    work: RefCell<(Scratch, Vec<f64>)>,
}

impl<'a> Diffsol<'a> {
    pub fn new(problem: &'a Problem, given: &'a HeadStart) -> Self {
        let (kinds, context) = (problem.set.variables().kinds(), FaerContext::new());
        let matrix = |entries: Vec<(usize, usize)>, value: f64| {
            let values = vec![value; entries.len()];
            M::try_from_triplets(kinds.len(), kinds.len(), entries, values, context).expect("they fit")
        };
        let diagonal = (0..kinds.len()).filter(|&k| kinds[k] == Kind::Differential).map(|k| (k, k));
        let entries = given.nonzeros.iter().map(|&(column, row)| (row, column));
        let (mass, blank) = (matrix(diagonal.collect(), 1.0), matrix(entries.collect(), 0.0));
        Self { problem, given, context, mass, blank }
    }

    pub fn solve(&self, tolerance: f64) -> Option<Vec<f64>> {
        let HeadStart { start, after, .. } = self.given;
        let mut values = self.advance(start, start.values(), after.time(), tolerance)?;
        self.given.jump(State::values, &mut values);
        self.advance(after, &values, self.problem.end, tolerance)
    }

    fn advance(&self, from: &State, values: &[f64], stop: f64, tolerance: f64) -> Option<Vec<f64>> {
        let work = RefCell::new((Scratch::default(), vec![0.0; self.given.places.len()]));
        let leg =
            Leg { peer: self, values, parameters: from.parameters(), zeros: vec![0.0; values.len()], work };
        let builder =
            OdeBuilder::<M>::new().t0(from.time()).rtol(tolerance).atol([tolerance * self.problem.floor]);
        let equations = builder.build_from_eqn(leg).ok()?;
        let mut solver = equations.bdf::<FaerSparseLU<f64>>().ok()?;
        while solver.state().t < stop {
            solver.step().ok()?;
        }
        Some(solver.interpolate(stop).ok()?.clone_as_vec())
    }
}

impl Leg<'_> {
    fn point<'p>(&'p self, time: f64, y: &'p V) -> Point<'p> {
        Point { time, values: y.inner().col_as_slice(0), rates: &self.zeros, parameters: self.parameters }
    }
}

impl Op for Leg<'_> {
    type T = f64;
    type V = V;
    type M = M;
    type C = FaerContext;

    fn context(&self) -> &FaerContext {
        &self.peer.context
    }
    fn nstates(&self) -> usize {
        self.values.len()
    }
    fn nout(&self) -> usize {
        self.values.len()
    }
    fn nparams(&self) -> usize {
        0
    }
}

impl NonLinearOp for Leg<'_> {
    fn call_inplace(&self, y: &V, time: f64, f: &mut V) {
        let (f, scratch) = (f.inner_mut().col_as_slice_mut(0), &mut self.work.borrow_mut().0);
        if self.peer.problem.set.residuals(self.point(time, y), scratch, f).is_err() {
            f.fill(f64::NAN);
        }
    }
}

impl NonLinearOpJacobian for Leg<'_> {
    fn jac_mul_inplace(&self, y: &V, time: f64, vector: &V, product: &mut V) {
        self.jacobian(y, time).gemv(1.0, vector, 0.0, product);
    }

    fn jacobian_sparsity(&self) -> Option<<M as Matrix>::Sparsity> {
        self.peer.blank.inner()[0].symbolic().to_owned().ok()
    }

    fn jacobian_inplace(&self, y: &V, time: f64, matrix: &mut M) {
        let (set, (scratch, jacobian)) = (&self.peer.problem.set, &mut *self.work.borrow_mut());
        let sums = matrix.inner_mut()[0].val_mut();
        sums.fill(if set.jacobian(self.point(time, y), scratch, jacobian).is_ok() { 0.0 } else { f64::NAN });
        for ((&(_, column), &place), slope) in
            set.pattern().entries().iter().zip(&self.peer.given.places).zip(jacobian)
        {
            sums[place] += if column < self.values.len() { *slope } else { 0.0 };
        }
    }
}

impl LinearOp for Leg<'_> {
    fn gemv_inplace(&self, vector: &V, _: f64, kept: f64, sum: &mut V) {
        self.peer.mass.gemv(1.0, vector, kept, sum);
    }

    fn sparsity(&self) -> Option<<M as Matrix>::Sparsity> {
        self.peer.mass.inner()[0].symbolic().to_owned().ok()
    }

    fn matrix_inplace(&self, _: f64, matrix: &mut M) {
        matrix.inner_mut()[0].val_mut().fill(1.0);
    }
}

impl ConstantOp for Leg<'_> {
    fn call_inplace(&self, _: f64, y: &mut V) {
        y.inner_mut().col_as_slice_mut(0).copy_from_slice(self.values);
    }
}

impl<'r> OdeEquationsRef<'r> for Leg<'_> {
    type Mass = &'r Self;
    type Rhs = &'r Self;
    type Root = &'r Self;
    type Init = &'r Self;
    type Out = &'r Self;
    type Reset = &'r Self;
}

impl OdeEquations for Leg<'_> {
    fn rhs(&self) -> &Self {
        self
    }
    fn mass(&self) -> Option<&Self> {
        Some(self)
    }
    fn init(&self) -> &Self {
        self
    }
    fn set_params(&mut self, _: &V) {}
    fn get_params(&self, _: &mut V) {}
}
