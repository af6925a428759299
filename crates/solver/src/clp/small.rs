//! Any small LP, solved once. Separators use it.

use cutloop_model::Stop;

use super::ffi::{Method, Simplex};
use super::pivot_to_optimum;
use crate::{Column, Row, SolverError};

/// The value of each column, and the multiplier of each row.
type Optimum = (Vec<f64>, Vec<f64>);

/// The columns of an LP that is maximised.
#[derive(Clone, Debug, Default)]
pub struct SmallLp {
    columns: Vec<Column>,
}

impl SmallLp {
    /// Adds a variable from 0 to `upper`, and returns its number.
    pub fn add_column(&mut self, reward: f64, upper: f64) -> usize {
        self.columns.push(Column { reward, lower: 0.0, upper });
        self.columns.len() - 1
    }

    /// The values and the multipliers at an optimal vertex, or `None` if stopped.
    pub fn maximise(&self, rows: &[Row], stop: &Stop) -> Result<Option<Optimum>, SolverError> {
        let mut simplex = Simplex::new(&self.columns, |_| 1.0)?;
        simplex.add_rows(rows)?;
        Ok(pivot_to_optimum(&mut simplex, Method::Dual, stop)?.map(|_| (simplex.values(), simplex.prices())))
    }
}
