//! A run's policy. Types and ads go by name.

use std::sync::Arc;

use cutloop::Decider;
use cutloop_engine::Registry;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::caller::{finish, on_all_cores};
use crate::convert::{exception, invalid, misuse};
use crate::folder::Run;
use crate::player::Player;
use crate::stock::{Stock, as_chosen};

/// Units or money, by an ad's name.
type Left<'py> = Option<Bound<'py, PyDict>>;

#[pyclass(frozen, module = "cutloop._core")]
pub struct Policy {
    decider: Decider,
    stock: Arc<Stock>,
}

#[pymethods]
impl Policy {
    /// The best of a run's, or the one of a name.
    #[new]
    fn new(py: Python, run: Py<Run>, name: Option<String>) -> PyResult<Self> {
        let load = move || {
            run.get().0.playbook().map_err(exception)?.policy(&Registry::new(), name.as_deref()).map_err(invalid)
        };
        let decider = finish(py, move |_| on_all_cores(load))?;
        Ok(Self { stock: Arc::new(Stock::new(Arc::clone(decider.instance()))), decider })
    }

    #[getter]
    fn name(&self) -> &str {
        self.decider.name()
    }

    fn decide<'py>(
        &self,
        py: Python<'py>,
        kind: &str,
        stage: usize,
        left: Left,
        money_left: Left,
        seed: u64,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let (kind, left) = (self.decider.kind(kind).map_err(misuse)?, self.stock.left(left, money_left)?);
        let edge = self.decider.decide(kind, stage, &left, seed).map_err(misuse)?;
        edge.map(|edge| as_chosen(py, self.decider.instance(), edge)).transpose()
    }

    fn prices<'py>(&self, py: Python<'py>, stage: usize, left: Left, money_left: Left) -> PyResult<Bound<'py, PyDict>> {
        let prices = self.decider.prices(stage, &self.stock.left(left, money_left)?).map_err(misuse)?;
        let instance = self.decider.instance();
        instance.ads().map(|ad| instance.ad_name(ad)).zip(prices).into_py_dict(py)
    }

    fn start(&self, seed: u64, stage: usize, left: Left, money_left: Left) -> PyResult<Player> {
        Player::new(&self.decider, Arc::clone(&self.stock), seed, stage, &self.stock.left(left, money_left)?)
    }
}
