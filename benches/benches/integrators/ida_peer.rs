//! SUNDIALS IDA with KLU, on the same residuals and the same exact Jacobian.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use dae_integrate::{EquationSet, Point, Scratch, State};
use sundials_sys::*;

use crate::head_start::HeadStart;
use crate::problems::Problem;

// The static SUNDIALS does not bring its own dependency.
#[link(name = "klu")]
unsafe extern "C" {}

pub struct Ida<'a> {
    problem: &'a Problem,
    given: &'a HeadStart,
    /// The iteration matrix in compressed columns.
    starts: Vec<sunindextype>,
    rows: Vec<sunindextype>,
}

/// What the callbacks work with.
struct Data<'a> {
    ida: &'a Ida<'a>,
    parameters: &'a [f64],
    scratch: Scratch,
    jacobian: Vec<f64>,
}

impl<'a> Ida<'a> {
    pub fn new(problem: &'a Problem, given: &'a HeadStart) -> Self {
        let start = |k: usize| given.nonzeros.partition_point(|entry| entry.0 < k) as sunindextype;
        let starts = (0..=given.start.values().len()).map(start).collect();
        let rows = given.nonzeros.iter().map(|entry| entry.1 as sunindextype).collect();
        Self { problem, given, starts, rows }
    }

    pub fn solve(&self, tolerance: f64) -> Option<Vec<f64>> {
        let HeadStart { start, before, after, places, .. } = self.given;
        let (size, jacobian) = (start.values().len() as sunindextype, vec![0.0; places.len()]);
        let mut data =
            Data { ida: self, parameters: before.parameters(), scratch: Scratch::default(), jacobian };
        let data = &raw mut data;
        // SAFETY: the calls follow IDA's manual. Each object is freed once, after its last use, and `data` outlives
        // the solver. No slice of a vector is held across a call into SUNDIALS.
        unsafe {
            let mut context = null_mut();
            SUNContext_Create(comm_no_mpi(), &mut context);
            let [values, rates] = [start.values(), start.rates()].map(|numbers| {
                let vector = N_VNew_Serial(size, context);
                numbers_mut(vector).copy_from_slice(numbers);
                vector
            });
            let matrix =
                SUNSparseMatrix(size, size, self.rows.len() as sunindextype, CSC_MAT as c_int, context);
            let klu = SUNLinSol_KLU(values, matrix, context);
            // AMD gives these matrices less fill than the default, COLAMD.
            SUNLinSol_KLUSetOrdering(klu, 0);
            let mut solver = IDACreate(context);
            IDAInit(solver, Some(residuals), 0.0, values, rates);
            IDASStolerances(solver, tolerance, tolerance * self.problem.floor);
            IDASetUserData(solver, data.cast());
            IDASetLinearSolver(solver, klu, matrix);
            IDASetJacFn(solver, Some(iteration_matrix));
            IDASetMaxNumSteps(solver, 1_000_000);
            let advance = |stop: f64| {
                IDASetStopTime(solver, stop);
                IDASolve(solver, stop, &mut 0.0, values, rates, IDA_NORMAL) >= 0
            };
            let mut solved = advance(before.time());
            self.given.jump(State::values, numbers_mut(values));
            self.given.jump(State::rates, numbers_mut(rates));
            (*data).parameters = after.parameters();
            IDAReInit(solver, before.time(), values, rates);
            solved &= advance(self.problem.end);
            let result = solved.then(|| numbers_mut(values).to_vec());
            IDAFree(&mut solver);
            SUNLinSolFree(klu);
            SUNMatDestroy(matrix);
            N_VDestroy(values);
            N_VDestroy(rates);
            SUNContext_Free(&mut context);
            result
        }
    }
}

/// # Safety
/// `vector` is a live serial vector that nothing else uses while the slice lives.
unsafe fn numbers_mut<'v>(vector: N_Vector) -> &'v mut [f64] {
    unsafe { from_raw_parts_mut(N_VGetArrayPointer(vector), N_VGetLength(vector) as usize) }
}

/// # Safety
/// The vectors are live, serial and of one length, and nothing writes to them while the point lives.
unsafe fn point(time: f64, values: N_Vector, rates: N_Vector, parameters: &[f64]) -> Point<'_> {
    let [values, rates] =
        [values, rates].map(|v| unsafe { from_raw_parts(N_VGetArrayPointer(v), N_VGetLength(v) as usize) });
    Point { time, values, rates, parameters }
}

unsafe extern "C" fn residuals(
    time: f64,
    values: N_Vector,
    rates: N_Vector,
    out: N_Vector,
    data: *mut c_void,
) -> c_int {
    // SAFETY: IDA passes distinct vectors, and the pointer given to `IDASetUserData`.
    unsafe {
        let data = &mut *data.cast::<Data>();
        let at = point(time, values, rates, data.parameters);
        data.ida.problem.set.residuals(at, &mut data.scratch, numbers_mut(out)).is_err().into()
    }
}

unsafe extern "C" fn iteration_matrix(
    time: f64,
    coefficient: f64,
    values: N_Vector,
    rates: N_Vector,
    _: N_Vector,
    matrix: SUNMatrix,
    data: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> c_int {
    // SAFETY: as for `residuals`; the matrix is zeroed, and was made with room for `starts` and `rows`.
    unsafe {
        let Data { ida, parameters, scratch, jacobian } = &mut *data.cast::<Data>();
        let at = point(time, values, rates, parameters);
        let refused = ida.problem.set.jacobian(at, scratch, jacobian).is_err();
        SUNSparseMatrix_IndexPointers(matrix).copy_from(ida.starts.as_ptr(), ida.starts.len());
        SUNSparseMatrix_IndexValues(matrix).copy_from(ida.rows.as_ptr(), ida.rows.len());
        let sums = from_raw_parts_mut(SUNSparseMatrix_Data(matrix), ida.rows.len());
        for ((&(_, column), &place), slope) in
            ida.problem.set.pattern().entries().iter().zip(&ida.given.places).zip(jacobian)
        {
            sums[place] += *slope * if column < at.values.len() { 1.0 } else { coefficient };
        }
        refused.into()
    }
}
