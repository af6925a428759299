//! A pass of a run's policy through the horizon. Types and ads go by name.

use std::sync::{Arc, Mutex, PoisonError};

use cutloop::{Choice, Decider, Episode, Misuse, SavedEpisode};
use cutloop_model::{EdgeId, Instance, Use};
use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::convert::{invalid, misuse};
use crate::stock::{Stock, as_chosen, units_by_name};

type PortableEpisode<'a> = Episode<'a, dyn cutloop::Player + Send + 'a>;

self_cell::self_cell!(
    struct OwnedEpisode {
        owner: Decider,
        #[not_covariant]
        dependent: PortableEpisode,
    }
);

/// The fields of the package's `Choice`.
type Shown<'py> = (usize, String, Bound<'py, PyDict>, f64, Option<f64>, usize);

#[pyclass(frozen, module = "cutloop._core")]
pub struct Player {
    episode: Mutex<OwnedEpisode>,
    stock: Arc<Stock>,
}

impl Player {
    pub fn new(decider: &Decider, stock: Arc<Stock>, seed: u64, stage: usize, left: &[u32]) -> PyResult<Self> {
        let episode = OwnedEpisode::try_new(decider.clone(), |decider| decider.start_portable(seed).ok_or(()));
        let episode = episode.map_err(|()| invalid("this policy has no player for Python"))?;
        let player = Self { episode: episode.into(), stock };
        player.with(|_, episode| episode.jump_to(stage, left)).map_err(misuse)?;
        Ok(player)
    }

    /// `job` must not call into Python, where another thread might get its turn and wait for this lock.
    fn with<T>(&self, job: impl FnOnce(&Decider, &mut PortableEpisode) -> T) -> T {
        let mut episode = self.episode.lock().unwrap_or_else(PoisonError::into_inner);
        episode.with_dependent_mut(|decider, episode| job(decider, episode))
    }

    fn instance(&self) -> &Instance {
        self.stock.instance()
    }

    fn units_left(&self) -> Vec<u32> {
        self.with(|_, episode| episode.left().to_vec())
    }
}

#[pymethods]
impl Player {
    fn choose<'py>(&self, py: Python<'py>, kind: &str, stage: Option<usize>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let stage = stage.unwrap_or_else(|| self.stage());
        if stage >= self.instance().stages() {
            let message = c"more arrivals have come than the horizon has; the policy meets each as if it were the last";
            PyErr::warn(py, &py.get_type::<PyUserWarning>(), message, 2)?;
        }
        let edge = self.with(|decider, episode| episode.choose_at(stage, decider.kind(kind)?)).map_err(misuse)?;
        edge.map(|edge| as_chosen(py, self.instance(), edge)).transpose()
    }

    fn pass_at(&self, stage: Option<usize>) -> PyResult<()> {
        self.with(|_, episode| episode.pass_at(stage.unwrap_or(episode.stage()))).map_err(misuse)
    }

    fn last<'py>(&self, py: Python<'py>) -> PyResult<Option<Shown<'py>>> {
        let Some(Choice { stage, edge, weight, price, .. }) = self.with(|_, episode| episode.last()) else {
            return Ok(None);
        };
        let instance = self.instance();
        let kind = instance.type_name(instance.edge(edge).kind).into();
        Ok(Some((stage, kind, units_by_name(py, instance, edge)?, weight, price, edge.index())))
    }

    fn refund(&self) -> PyResult<()> {
        self.with(|_, episode| episode.refund()).map_err(misuse)
    }

    /// Its units have to be those of its edge, or it is a choice on another instance.
    fn release(&self, stage: usize, edge: u32, units: &Bound<PyDict>) -> PyResult<()> {
        let (instance, edge, units) = (self.instance(), EdgeId::new(edge as usize), self.stock.uses(units)?);
        let is_of_edge = |uses: &[Use]| uses.len() == units.len() && uses.iter().all(|taken| units.contains(taken));
        if edge.index() >= instance.edge_count() || !is_of_edge(instance.uses(edge)) {
            return Err(invalid("choice: it was not made on this instance"));
        }
        self.with(|_, episode| episode.release_edge(stage, edge)).map_err(misuse)
    }

    fn release_units(&self, units: &Bound<PyDict>) -> PyResult<()> {
        let uses = self.stock.uses(units)?;
        self.with(|_, episode| episode.restock(&uses)).map_err(misuse)
    }

    fn release_ad(&self, name: &str) -> PyResult<()> {
        let taken = self.stock.only_use(name)?;
        self.with(|_, episode| episode.restock(&[taken])).map_err(misuse)
    }

    fn stage(&self) -> usize {
        self.with(|_, episode| episode.stage())
    }

    fn left<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let instance = self.instance();
        instance.ads().map(|ad| instance.ad_name(ad)).zip(self.units_left()).into_py_dict(py)
    }

    fn money_left<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.stock.money(&self.units_left()).into_py_dict(py)
    }

    /// As JSON.
    fn save(&self) -> PyResult<String> {
        serde_json::to_string(&self.with(|_, episode| episode.save()).map_err(misuse)?).map_err(invalid)
    }

    fn restore(&self, saved: &str) -> PyResult<()> {
        let unreadable = |error| Misuse::Invalid(format!("the saved episode cannot be read: {error}"));
        let saved: SavedEpisode = serde_json::from_str(saved).map_err(unreadable).map_err(misuse)?;
        self.with(|_, episode| episode.restore(&saved)).map_err(misuse)
    }
}
