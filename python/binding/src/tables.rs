//! Python's tables and arrays, as the reader takes them.

use std::sync::Arc;

use cutloop_model::Schedule;
use cutloop_model::format::{Beside, Cells, Value};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};

use crate::convert::invalid;

/// The package's `Table`, whose cells are None, text, whole numbers or floats.
pub struct Table(pub Cells);

impl<'py> FromPyObject<'_, 'py> for Table {
    type Error = PyErr;

    fn extract(table: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (name, headings, columns): (String, Bound<PyList>, Vec<Bound<PyList>>) = table.extract()?;
        let mut cells = Cells::new(&name);
        let mut push = |row: Vec<Value>| cells.push_row(row).map_err(|error| invalid(format!("{name}: {error}")));
        push(headings.iter().map(|heading| value(&heading)).collect::<PyResult<_>>()?)?;
        for row in 0..columns.first().map_or(0, |column| column.len()) {
            push(columns.iter().map(|column| value(&column.get_item(row)?)).collect::<PyResult<_>>()?)?;
        }
        Ok(Self(cells))
    }
}

fn value(cell: &Bound<PyAny>) -> PyResult<Value<'static>> {
    if cell.is_none() {
        return Ok(Value::Gap);
    }
    if let Ok(number) = cell.cast_exact::<PyFloat>() {
        return Ok(Value::Float(number.value()));
    }
    if let Some(number) = cell.cast_exact::<PyInt>().ok().and_then(|number| number.extract().ok()) {
        return Ok(Value::Integer(number));
    }
    let text = cell.cast::<PyString>().cloned().or_else(|_| cell.str())?;
    Ok(Value::Text(text.to_string_lossy().into_owned().into()))
}

/// A table, one number for all, or a list with a number or with numbers by stage for each.
/// Those may be a dict of some stages.
pub fn beside(given: &Bound<PyAny>) -> PyResult<Option<Beside>> {
    if given.is_none() {
        return Ok(None);
    }
    if given.is_instance_of::<PyTuple>() {
        return Ok(Some(Beside::Table(Arc::new(given.extract::<Table>()?.0))));
    }
    let Ok(list) = given.cast::<PyList>() else { return Ok(Some(Beside::ForAll(schedule(given)?))) };
    Ok(Some(Beside::InOrder(list.iter().map(|item| schedule(&item)).collect::<PyResult<_>>()?)))
}

fn schedule(given: &Bound<PyAny>) -> PyResult<Schedule> {
    if given.is_instance_of::<PyDict>() {
        return given.extract().map(Schedule::Sparse);
    }
    given.extract().map(Schedule::Constant).or_else(|_| given.extract().map(Schedule::PerStage))
}
