//! A source with its options, loaded and ready to run.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use cutloop_engine::{Context, Error, Problem, Registry};
use cutloop_report::RunFolder;
use cutloop_separation::Refusal;
use cutloop_store::Source;
use cutloop_study::compare::{Comparison, Setup};
use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use toml::Table;

use crate::caller::{Callback, Caller, OnInterrupt, finish, work};
use crate::convert::{CutError, exception, invalid, table};
use crate::instance::{Instance, merged};
use crate::policy::Rule;
use crate::separator::{Description, PythonSeparator};

const ABOUT: &str = "from Python";

#[derive(FromPyObject)]
enum Origin {
    Instance(Py<Instance>),
    Path(PathBuf),
}

/// A user's separators and policies, and the function that shows a line of progress.
#[derive(FromPyObject)]
struct Plugins {
    separators: Vec<Description>,
    policies: Vec<(String, Rule)>,
    show: Option<Callback>,
}

impl Plugins {
    fn registry(&self, caller: &Caller) -> Registry {
        let mut registry = Registry::new();
        for description in &self.separators {
            let (own, caller) = (description.clone(), caller.clone());
            registry.add_separator_with(&description.name, ABOUT, move |parameters| {
                no_parameters(&parameters)?;
                Ok(Box::new(PythonSeparator::new(own.clone(), caller.clone())))
            });
        }
        for (name, rule) in &self.policies {
            let (rule, caller) = (rule.clone(), caller.clone());
            registry.add_policy(name, ABOUT, move |_: &Table, context: &Context| rule.build(context, &caller));
        }
        registry
    }
}

fn no_parameters(parameters: &Table) -> Result<(), String> {
    parameters
        .keys()
        .next()
        .map_or(Ok(()), |key| Err(format!("unknown key `{key}`; a Python separator has its own parameters")))
}

/// An instance with the options of its runs.
#[pyclass(frozen, module = "cutloop._core")]
pub struct Job {
    source: Source,
    problem: Arc<Problem>,
}

#[pymethods]
impl Job {
    #[new]
    fn new(py: Python, source: Origin, options: &Bound<PyDict>) -> PyResult<Self> {
        let overrides = table(options)?;
        finish(py, move |_| {
            let (source, notes) = match &source {
                Origin::Instance(given) => {
                    let Instance { inner, name, notes } = given.get();
                    (Source::of_instance(name, Arc::clone(inner)), &notes[..])
                }
                Origin::Path(path) => (Source::open(path, Path::new("")).map_err(exception)?, &[][..]),
            };
            let source = source.with_command_line(overrides).map_err(exception)?;
            let problem = source.load().map_err(exception)?;
            let notes = merged(notes, problem.notes());
            Ok(Self { source, problem: problem.with_notes(notes).into() })
        })
    }

    fn instance(&self) -> Instance {
        let problem = &self.problem;
        Instance { inner: Arc::clone(problem.instance()), name: problem.name().into(), notes: problem.notes().to_vec() }
    }

    /// Leaves a run folder. Returns the exception that ended the run early, if one did.
    fn run(&self, py: Python, plugins: Plugins, out: PathBuf) -> PyResult<Option<Py<PyBaseException>>> {
        let (options, problem) = (self.source.config.options.clone(), Arc::clone(&self.problem));
        let (ended, raised) = work(py, OnInterrupt::Collect, move |caller| {
            let (mut folder, mut console) = (RunFolder::new(Some(&out)), caller.console(plugins.show.as_ref()));
            plugins.registry(caller).run(&problem, &options, &mut [&mut folder, &mut console], &caller.stop).map(drop)
        })?;
        let failure = match ended {
            Ok(()) => None,
            Err(Error::Failed { failure, .. }) if failure.cause.is::<Refusal>() => {
                Some(CutError::new_err(failure.to_string()))
            }
            Err(error @ Error::Failed { .. }) => Some(exception(self.source.blame(error))),
            Err(error) => return Err(raised.unwrap_or_else(|| exception(self.source.blame(error)))),
        };
        Ok(raised.or(failure).map(|error| error.into_value(py)))
    }

    /// Leaves a comparison's folder. Returns each separator's result as JSON, the overview as text,
    /// and the exception that was raised meanwhile, if one was.
    fn compare(
        &self,
        py: Python,
        plugins: Plugins,
        against: Option<String>,
        out: PathBuf,
    ) -> PyResult<(String, String, Option<Py<PyBaseException>>)> {
        let (source, problem) = (self.source.clone(), Arc::clone(&self.problem));
        let (comparison, raised) = work(py, OnInterrupt::Collect, move |caller| {
            let console = |_: &str| caller.console(plugins.show.as_ref());
            let setup = Setup { against: against.as_deref(), out: Some(&out), console: &console };
            Comparison::run(&plugins.registry(caller), &source, &problem, setup, &caller.stop)
        })?;
        let comparison = comparison.map_err(exception)?;
        let [(_, overview), ..] = comparison.tables();
        let contenders = serde_json::to_string(&comparison.contenders()).map_err(invalid)?;
        Ok((contenders, overview.text(), raised.map(|error| error.into_value(py))))
    }
}
