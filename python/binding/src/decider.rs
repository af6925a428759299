//! A run's policy, and a pass of it through the horizon. Types and ads go by name.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use cutloop::{Decider, Game, Misuse};
use cutloop_engine::Registry;
use cutloop_model::{AdId, EdgeId, Instance, Use};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyString};

use crate::caller::{finish, on_all_cores};
use crate::convert::{RunError, exception, invalid};
use crate::folder::Run;

fn misuse(error: Misuse) -> PyErr {
    match error {
        Misuse::Invalid(cause) => invalid(cause),
        other => RunError::new_err(other.to_string()),
    }
}

#[pyclass(frozen, module = "cutloop._core")]
pub struct Policy {
    decider: Decider,
    /// Those of capacity 0 have no id.
    ads: HashMap<String, Option<AdId>>,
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
        let instance = decider.instance();
        let written = instance.spec().ads.iter().map(|ad| (ad.name.clone(), None));
        let ads = written.chain(instance.ads().map(|ad| (instance.ad_name(ad).into(), Some(ad)))).collect();
        Ok(Self { decider, ads })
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
        left: Option<Bound<PyDict>>,
        seed: u64,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let (kind, left) = (self.decider.kind(kind).map_err(misuse)?, self.left(left)?);
        let edge = self.decider.decide(kind, stage, &left, seed).map_err(misuse)?;
        edge.map(|edge| choice(py, self.decider.instance(), edge)).transpose()
    }

    fn prices<'py>(&self, py: Python<'py>, stage: usize, left: Option<Bound<PyDict>>) -> PyResult<Bound<'py, PyDict>> {
        let (instance, prices) =
            (self.decider.instance(), self.decider.prices(stage, &self.left(left)?).map_err(misuse)?);
        instance.ads().map(|ad| instance.ad_name(ad)).zip(prices).into_py_dict(py)
    }

    fn start(&self, seed: u64) -> PyResult<Player> {
        let game = OwnedGame::try_new(self.decider.clone(), |decider| decider.start_portable(seed).ok_or(()));
        game.map(|game| Player(game.into())).map_err(|()| invalid("this policy has no player for Python"))
    }
}

impl Policy {
    /// An ad that is not named has all its units.
    fn left(&self, given: Option<Bound<PyDict>>) -> PyResult<Vec<u32>> {
        let instance = self.decider.instance();
        let mut left = instance.capacities().to_vec();
        for (position, (key, units)) in given.iter().flat_map(|given| given.iter()).enumerate() {
            let name = key.cast::<PyString>().cloned().or_else(|_| key.str())?;
            let name = name.to_str()?;
            // A player's own dict is in order.
            let in_order =
                (position < left.len()).then(|| AdId::new(position)).filter(|&ad| instance.ad_name(ad) == name);
            let ad = in_order.map(Some).or_else(|| self.ads.get(name).copied());
            let whole = || {
                units
                    .extract::<f64>()
                    .ok()
                    .filter(|units| *units >= 0.0 && units.fract() == 0.0)
                    .map(|units| units as u32)
            };
            match (ad, units.extract().ok().or_else(whole)) {
                (None, _) => return Err(invalid(format!("left: the instance has no ad {name:?}"))),
                (Some(Some(ad)), Some(units)) => left[ad.index()] = units,
                (Some(None), Some(0)) => {}
                _ => {
                    return Err(invalid(format!(
                        "left: {units} of {name:?} is not a whole number from 0 to its capacity"
                    )));
                }
            }
        }
        Ok(left)
    }
}

/// An ad's name, or on an instance with bundles the units of each.
fn choice<'py>(py: Python<'py>, instance: &Instance, edge: EdgeId) -> PyResult<Bound<'py, PyAny>> {
    if instance.guest_count() == 0 {
        return Ok(PyString::new(py, instance.ad_name(instance.edge(edge).ad)).into_any());
    }
    let mut uses = instance.uses(edge).to_vec();
    uses.sort_unstable();
    Ok(uses.iter().map(|taken: &Use| (instance.ad_name(taken.ad), taken.units)).into_py_dict(py)?.into_any())
}

type PortableGame<'a> = Game<'a, dyn cutloop::Player + Send + 'a>;

self_cell::self_cell!(
    struct OwnedGame {
        owner: Decider,
        #[not_covariant]
        dependent: PortableGame,
    }
);

#[pyclass(frozen, module = "cutloop._core")]
pub struct Player(Mutex<OwnedGame>);

impl Player {
    /// `job` must not call into Python, where another thread might get its turn and wait for this lock.
    fn with<T>(&self, job: impl FnOnce(&Decider, &mut PortableGame) -> T) -> T {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).with_dependent_mut(|decider, game| job(decider, game))
    }
}

#[pymethods]
impl Player {
    fn choose<'py>(&self, py: Python<'py>, kind: &str, stage: Option<usize>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let chosen = self.with(|decider, game| {
            let edge = game.choose_at(stage.unwrap_or(game.stage()), decider.kind(kind)?)?;
            Ok(edge.map(|edge| (decider.instance().clone(), edge)))
        });
        chosen.map_err(misuse)?.map(|(instance, edge)| choice(py, &instance, edge)).transpose()
    }

    fn refund(&self) -> PyResult<()> {
        self.with(|_, game| game.refund()).map_err(misuse)
    }

    fn stage(&self) -> usize {
        self.with(|_, game| game.stage())
    }

    fn left<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (instance, left) = self.with(|decider, game| (decider.instance().clone(), game.left().to_vec()));
        instance.ads().map(|ad| instance.ad_name(ad)).zip(left).into_py_dict(py)
    }
}
