//! An instance, and its data as arrays.

use std::sync::Arc;

use cutloop_model::format::{self, ReadOptions};
use cutloop_model::{Numbering, limits};
use pyo3::prelude::*;

use crate::caller::finish;
use crate::convert::{bytes, invalid};

/// A checked instance.
#[pyclass(frozen, module = "cutloop._core")]
pub struct Instance {
    pub inner: Arc<cutloop_model::Instance>,
    #[pyo3(get)]
    pub name: String,
    /// What its reader had to say.
    #[pyo3(get)]
    pub notes: Vec<String>,
}

#[pymethods]
impl Instance {
    /// Reads the text of an instance file. Ads are counts.
    #[new]
    fn new(py: Python, name: String, text: Vec<u8>, notes: Vec<String>) -> PyResult<Self> {
        let mut options = ReadOptions::default();
        options.numbering = Numbering::Counts;
        finish(py, move |_| {
            let blame = |error: format::ReadError| invalid(format!("{name}: {}", error.fault));
            let loaded = format::parse("instance.json".as_ref(), text, &options).map_err(blame)?;
            Ok(Self { inner: loaded.instance.into(), name, notes: merged(&notes, &loaded.notes) })
        })
    }

    fn to_json(&self, py: Python) -> PyResult<String> {
        py.detach(|| format::to_json(&self.inner)).map_err(invalid)
    }

    /// The same problem with an ad for each unit of capacity.
    fn copies(&self, py: Python) -> PyResult<Self> {
        let copies = py.detach(|| self.inner.renumbered(Numbering::Copies)).map_err(invalid)?;
        Ok(Self { inner: copies.into_owned().into(), name: self.name.clone(), notes: self.notes.clone() })
    }

    fn fingerprint(&self) -> String {
        self.inner.fingerprint()
    }

    fn stages(&self) -> usize {
        self.inner.stages()
    }

    fn types(&self) -> Vec<&str> {
        self.inner.types().map(|kind| self.inner.type_name(kind)).collect()
    }

    fn ads(&self) -> Vec<&str> {
        self.inner.ads().map(|ad| self.inner.ad_name(ad)).collect()
    }

    fn capacities(&self) -> Vec<u32> {
        self.inner.capacities().to_vec()
    }

    /// The type and the ad of each edge, as 64-bit integers.
    fn edges(&self) -> Vec<u8> {
        let ends = self.inner.edges().iter().flat_map(|edge| [edge.kind.index(), edge.ad.index()]);
        ends.flat_map(|index| (index as u64).to_ne_bytes()).collect()
    }

    /// A row for each stage, or one for all.
    fn probabilities(&self) -> Vec<u8> {
        let rows = if self.inner.is_stationary() { 1 } else { self.stages() };
        bytes((0..rows).map(|stage| self.inner.probabilities(stage)))
    }

    /// A row for each stage, or one for all.
    fn weights(&self) -> Vec<u8> {
        let rows = if self.inner.has_constant_weights() { 1 } else { self.stages() };
        bytes((0..rows).map(|stage| self.inner.weights(stage)))
    }
}

/// The first notes, and the second ones that are new.
pub fn merged(first: &[String], second: &[String]) -> Vec<String> {
    first.iter().chain(second.iter().filter(|note| !first.contains(note))).cloned().collect()
}

/// Refuses sizes that are past the limits, before an instance is built.
#[pyfunction]
pub fn check_sizes(types: u64, ads: u64, edges: u64, stages: u64) -> PyResult<()> {
    limits::check_sizes(types, ads, edges, stages).map_err(invalid)
}
