//! The few functions of CLP's C interface that give duals and a re-solve from a basis.
#![allow(unsafe_code)]

// Nothing is called through this crate, but it builds and links the library.
extern crate clp_src;

use std::ffi::{c_int, c_void};
use std::ptr::null;

use cutloop_model::Stop;

use crate::{Column, Row, SolverError};

type Model = *mut c_void;
type Indices = *const c_int;
type Values = *const f64;

unsafe extern "C" {
    fn Clp_newModel() -> Model;
    fn Clp_deleteModel(model: Model);
    fn Clp_loadProblem(
        model: Model,
        columns: c_int,
        rows: c_int,
        starts: Indices,
        indices: Indices,
        values: Values,
        lower: Values,
        upper: Values,
        cost: Values,
        row_lower: Values,
        row_upper: Values,
    );
    fn Clp_addRows(
        model: Model,
        count: c_int,
        lower: Values,
        upper: Values,
        starts: Indices,
        columns: Indices,
        values: Values,
    );
    fn Clp_deleteRows(model: Model, count: c_int, which: Indices);
    fn Clp_setLogLevel(model: Model, level: c_int);
    fn Clp_scaling(model: Model, mode: c_int);
    fn Clp_setPerturbation(model: Model, value: c_int);
    fn Clp_setPrimalTolerance(model: Model, value: f64);
    fn Clp_setDualTolerance(model: Model, value: f64);
    fn Clp_setMaximumIterations(model: Model, value: c_int);
    fn Clp_chgRowUpper(model: Model, upper: Values);
    fn Clp_statusArray(model: Model) -> *const u8;
    fn Clp_copyinStatus(model: Model, status: *const u8);
    fn Clp_setColSolution(model: Model, values: Values);
    fn Clp_primal(model: Model, values_pass: c_int) -> c_int;
    fn Clp_dual(model: Model, values_pass: c_int) -> c_int;
    fn Clp_status(model: Model) -> c_int;
    fn Clp_numberIterations(model: Model) -> c_int;
    fn Clp_getColSolution(model: Model) -> Values;
    fn Clp_getRowPrice(model: Model) -> Values;
    fn cutloop_poll_between_pivots(
        model: Model,
        poll: unsafe extern "C" fn(*const c_void) -> bool,
        stop: *const c_void,
    );
}

/// # Safety
/// `stop` points to a live [`Stop`].
unsafe extern "C" fn is_requested(stop: *const c_void) -> bool {
    // SAFETY: the caller vouches for the pointer.
    unsafe { &*stop.cast::<Stop>() }.requested()
}

/// CLP's status at an optimum.
pub(crate) const OPTIMAL: i32 = 0;
/// CLP's status when the iterations ran out.
pub(crate) const ITERATION_LIMIT: i32 = 3;
/// CLP's status when the stop has fired.
pub(crate) const STOPPED: i32 = 5;
const TOLERANCE: f64 = 1e-9;

/// Which simplex method to run.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Method {
    /// From the kept basis.
    Dual,
    /// From the current values, which need not be a vertex.
    ValuesPass,
}

/// The status of each column and each row.
#[derive(Debug, Default)]
pub(crate) struct Basis(Vec<u8>);

/// A CLP model that maximises. It knows its own sizes, so no call can index past them.
pub(crate) struct Simplex {
    model: Model,
    columns: usize,
    rows: usize,
    /// Rewards are divided by this, as CLP's tolerances are absolute.
    unit: f64,
    /// CLP sees each column in units of its size here, and each row divided by its own.
    column_sizes: Vec<f64>,
    row_sizes: Vec<f64>,
}

// SAFETY: a model is tied to no thread, and `Simplex` is its only owner.
unsafe impl Send for Simplex {}

fn int(value: usize) -> Result<c_int, SolverError> {
    c_int::try_from(value).map_err(|_| SolverError::TooLarge)
}

impl Simplex {
    /// `size` says how large each column can get, if that is far from 1.
    pub fn new(columns: &[Column], size: impl Fn(usize) -> f64) -> Result<Self, SolverError> {
        let count = int(columns.len())?;
        let column_sizes: Vec<f64> = (0..columns.len()).map(size).collect();
        let scaled = |(column, size): (&Column, &f64)| Column {
            reward: column.reward * size,
            lower: column.lower / size,
            upper: column.upper / size,
        };
        let columns: Vec<Column> = columns.iter().zip(&column_sizes).map(scaled).collect();
        let positive = || columns.iter().map(|column| column.reward.max(0.0));
        let total: f64 = positive().sum();
        let unit = if total > 0.0 { positive().map(|reward| reward * (reward / total)).sum() } else { 1.0 };
        // CLP refuses huge costs, and a negative reward of any size keeps its column at 0 as well.
        let cost: Vec<f64> = columns.iter().map(|column| (-column.reward / unit).min(1e6)).collect();
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            columns.iter().map(|column| (column.lower, column.upper.min(f64::MAX))).unzip();
        let starts = vec![0; columns.len() + 1];
        // SAFETY: each array has the length that `count` implies, the matrix is empty, and CLP copies them.
        let model = unsafe {
            let model = Clp_newModel();
            Clp_setLogLevel(model, 0);
            let (lower, upper) = (lower.as_ptr(), upper.as_ptr());
            Clp_loadProblem(
                model,
                count,
                0,
                starts.as_ptr(),
                null(),
                null(),
                lower,
                upper,
                cost.as_ptr(),
                null(),
                null(),
            );
            Clp_scaling(model, 0);
            Clp_setPrimalTolerance(model, TOLERANCE);
            Clp_setDualTolerance(model, TOLERANCE);
            model
        };
        Ok(Self { model, columns: columns.len(), rows: 0, unit, column_sizes, row_sizes: Vec::new() })
    }

    pub fn row_count(&self) -> usize {
        self.rows
    }

    pub fn add_rows(&mut self, rows: &[Row]) -> Result<(), SolverError> {
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        let mut sizes = Vec::new();
        for row in rows {
            if let Some((column, _)) = row.terms.iter().find(|term| term.0 >= self.columns) {
                return Err(SolverError::Misfit(format!("there is no column {column}")));
            }
            let size = row.terms.iter().map(|term| self.column_sizes[term.0]).reduce(f64::max).unwrap_or(1.0);
            for &(column, value) in &row.terms {
                indices.push(int(column)?);
                values.push(value * self.column_sizes[column] / size);
            }
            sizes.push(size);
            starts.push(int(indices.len())?);
        }
        let range =
            |(row, size): (&Row, &f64)| (if row.is_equation { row.rhs / size } else { f64::MIN }, row.rhs / size);
        let (lower, upper): (Vec<f64>, Vec<f64>) = rows.iter().zip(&sizes).map(range).unzip();
        let count = int(rows.len())?;
        // SAFETY: `starts` delimits `count` rows within `indices` and `values`, and each index was checked.
        unsafe {
            Clp_addRows(
                self.model,
                count,
                lower.as_ptr(),
                upper.as_ptr(),
                starts.as_ptr(),
                indices.as_ptr(),
                values.as_ptr(),
            )
        };
        self.rows += rows.len();
        self.row_sizes.extend(sizes);
        Ok(())
    }

    pub fn retain_rows(&mut self, keep: impl Fn(usize) -> bool) -> Result<(), SolverError> {
        let doomed = (0..self.rows).filter(|&row| !keep(row)).map(int).collect::<Result<Vec<_>, _>>()?;
        // SAFETY: the indices are distinct rows of the model.
        unsafe { Clp_deleteRows(self.model, int(doomed.len())?, doomed.as_ptr()) };
        self.rows -= doomed.len();
        self.row_sizes = (0..self.row_sizes.len()).filter(|&row| keep(row)).map(|row| self.row_sizes[row]).collect();
        Ok(())
    }

    pub fn set_values(&mut self, mut values: Vec<f64>) {
        values.resize(self.columns, 0.0);
        values.iter_mut().zip(&self.column_sizes).for_each(|(value, size)| *value /= size);
        // SAFETY: CLP copies one value for each column.
        unsafe { Clp_setColSolution(self.model, values.as_ptr()) };
    }

    /// Replaces the right-hand sides of rows that are no equations. Those that are missing are 0.
    pub fn set_ceilings(&mut self, ceilings: impl Iterator<Item = f64>) {
        let mut upper: Vec<f64> = ceilings.zip(&self.row_sizes).map(|(ceiling, size)| ceiling / size).collect();
        upper.resize(self.rows, 0.0);
        // SAFETY: CLP copies one value for each row.
        unsafe { Clp_chgRowUpper(self.model, upper.as_ptr()) };
    }

    pub fn basis(&self) -> Basis {
        // SAFETY: the array has one status for each column and row, and is copied before the model changes.
        Basis(unsafe { copy(Clp_statusArray(self.model), self.columns + self.rows) })
    }

    /// Takes the basis of a model of the same shape.
    pub fn set_basis(&mut self, Basis(status): &Basis) {
        if status.len() == self.columns + self.rows {
            // SAFETY: CLP copies one status for each column and row.
            unsafe { Clp_copyinStatus(self.model, status.as_ptr()) };
        }
    }

    /// Pivots up to `limit` times or until the stop, and returns the status and the number of pivots.
    pub fn run(&mut self, method: Method, limit: i32, stop: &Stop) -> (i32, u64) {
        // SAFETY: the model is live. It polls `stop` only while it pivots, which is only in this call.
        unsafe {
            cutloop_poll_between_pivots(self.model, is_requested, std::ptr::from_ref(stop).cast());
            // These LPs are so degenerate that a re-solve without perturbation stalls. CLP changes
            // the setting as it runs.
            Clp_setPerturbation(self.model, 50);
            Clp_setMaximumIterations(self.model, limit);
            match method {
                Method::Dual => Clp_dual(self.model, 0),
                Method::ValuesPass => Clp_primal(self.model, 1),
            };
            (Clp_status(self.model), Clp_numberIterations(self.model).unsigned_abs().into())
        }
    }

    pub fn values(&self) -> Vec<f64> {
        // SAFETY: the array has one value for each column, and is copied before the model changes.
        let values = unsafe { copy(Clp_getColSolution(self.model), self.columns) };
        values.into_iter().zip(&self.column_sizes).map(|(value, size)| value * size).collect()
    }

    /// The multiplier of each row, in the units of the rewards.
    pub fn prices(&self) -> Vec<f64> {
        // SAFETY: the array has one value for each row, and is copied before the model changes.
        let prices = unsafe { copy(Clp_getRowPrice(self.model), self.rows) };
        prices.into_iter().zip(&self.row_sizes).map(|(price, size)| -price * self.unit / size).collect()
    }
}

/// # Safety
/// `values` is null or points to `count` numbers.
unsafe fn copy<T: Copy + Default>(values: *const T, count: usize) -> Vec<T> {
    if values.is_null() {
        return vec![T::default(); count];
    }
    // SAFETY: the caller vouches for the length.
    unsafe { std::slice::from_raw_parts(values, count) }.to_vec()
}

impl Drop for Simplex {
    fn drop(&mut self) {
        // SAFETY: the model came from `Clp_newModel` and is not used again.
        unsafe { Clp_deleteModel(self.model) };
    }
}
