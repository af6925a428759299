//! Faces and facets, as the JSON of their commands.

use std::path::PathBuf;

use cutloop_model::format::read_text;
use cutloop_polytope::{Error, Inequality, Limit, Parameters, Size};
use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;

use crate::caller::{Callback, Caller, OnInterrupt, finish, on_all_cores, work};
use crate::convert::invalid;

fn face_of(inequality: Result<Inequality, Error>, caller: &Caller) -> Result<String, String> {
    let face = inequality.and_then(|inequality| inequality.face(&caller.stop)).map_err(|error| error.to_string())?;
    serde_json::to_string(&face).map_err(|error| error.to_string())
}

/// The face of the text of an inequality file.
#[pyfunction]
pub fn face(py: Python, text: String) -> PyResult<String> {
    finish(py, move |caller| face_of(Inequality::from_json(&text), caller).map_err(invalid))
}

#[pyfunction]
pub fn face_of_file(py: Python, path: PathBuf) -> PyResult<String> {
    finish(py, move |caller| {
        let inequality = Inequality::from_json(&read_text(&path).map_err(invalid)?);
        face_of(inequality, caller).map_err(|cause| invalid(format!("{}: {cause}", path.display())))
    })
}

#[pyfunction]
pub fn face_of_paper(py: Python, n: usize, parameters: [usize; 4]) -> PyResult<String> {
    let [h, r, t, q] = parameters;
    finish(py, move |caller| face_of(Inequality::of_paper(n, Parameters::new(h, r, t, q)), caller).map_err(invalid))
}

/// Returns the list, and the exception that ended its search early, if one did.
#[pyfunction]
pub fn facets(
    py: Python,
    size: [usize; 3],
    seconds: Option<f64>,
    tries: Option<usize>,
    seed: u64,
    show: Option<Callback>,
) -> PyResult<(Vec<u8>, Option<Py<PyBaseException>>)> {
    let [types, ads, stages] = size;
    let (list, raised) = work(py, OnInterrupt::Collect, move |caller| {
        let mut limit = Limit::default();
        limit.seconds = seconds.unwrap_or(limit.seconds);
        limit.tries = tries;
        limit.seed = seed;
        limit.stop = caller.stop.clone();
        let mut console = caller.console(show.as_ref());
        let mut progress = |activity: &str| console.progress(activity, None);
        on_all_cores(|| cutloop_polytope::facets(Size::new(types, ads, stages), &limit, &mut progress).map_err(invalid))
    })?;
    let mut json = Vec::new();
    list?.json(&mut json)?;
    Ok((json, raised.map(|error| error.into_value(py))))
}
