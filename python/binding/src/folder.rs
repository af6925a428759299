//! What can be asked of run folders.

use std::path::PathBuf;

use cutloop_report::text::conclusion;
use cutloop_report::{Census, CutClass, of_runs};
use cutloop_store::StoredRun;
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::caller::finish;
use crate::convert::exception;

/// Makes a folder, or accepts an empty one.
#[pyfunction]
pub fn new_folder(path: PathBuf) -> PyResult<()> {
    cutloop_store::files::new_folder(Some(&path), "").map(drop).map_err(exception)
}

/// Refuses what is not a run folder of a known format. Returns the lines that end its run.
#[pyfunction]
pub fn check_folder(py: Python, path: PathBuf) -> PyResult<String> {
    let run = finish(py, move |_| StoredRun::open(&path).map_err(exception))?;
    Ok(run.summary.as_ref().map_or("the run did not finish".into(), conclusion))
}

/// Returns the verified upper bound.
#[pyfunction]
pub fn verify(py: Python, path: PathBuf) -> PyResult<f64> {
    finish(py, move |_| Ok(cutloop::verify(&path).map_err(exception)?.upper_bound))
}

/// The title and the SVG of each chart of some runs.
#[pyfunction]
pub fn charts(py: Python, paths: Vec<PathBuf>) -> PyResult<Vec<(String, String)>> {
    finish(py, move |_| {
        let runs: Vec<StoredRun> =
            paths.iter().map(|path| StoredRun::open(path).map_err(exception)).collect::<PyResult<_>>()?;
        let page = of_runs(&runs).map_err(exception)?;
        Ok(page.charts().map(|chart| (chart.title.clone(), chart.svg.clone())).collect())
    })
}

/// The classes of a run's cuts, as JSON.
#[pyfunction]
pub fn classes(py: Python, path: PathBuf, faces: bool) -> PyResult<String> {
    finish(py, move |caller| {
        let mut rows = Vec::new();
        for mut census in StoredRun::open(&path).and_then(|run| Census::of(&run)).map_err(exception)? {
            if faces {
                census.find_faces(usize::MAX, &caller.stop, &mut |_, _| {});
            }
            rows.extend(census.classes().iter().map(|class| row(census.phase(), class)));
        }
        Ok(Value::Array(rows).to_string())
    })
}

/// A list, as the order of an object's keys would be lost.
fn row(phase: &str, CutClass { shape, binding, share, .. }: &CutClass) -> Value {
    let facets = (share.checked > 0).then_some(share.facets);
    json!([phase, share.cuts, binding, facets, shape.ads(), shape.stages(), shape.to_string()])
}
