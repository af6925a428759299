//! An instance with what is known of it before any run.

use std::sync::{Arc, Mutex, PoisonError};

use cutloop_model::{Instance, Stop};
use cutloop_policy::exact::{self, Optimum};

/// An instance to run. Runs on one problem share its exact optimum, which is solved once.
#[derive(Debug)]
pub struct Problem {
    name: String,
    instance: Arc<Instance>,
    notes: Vec<String>,
    optimum: Mutex<Option<Optimum>>,
}

impl Problem {
    /// A problem called `instance`.
    pub fn new(instance: impl Into<Arc<Instance>>) -> Self {
        Self { name: "instance".into(), instance: instance.into(), notes: Vec::new(), optimum: Mutex::default() }
    }

    /// Gives it the name that summaries and titles use.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Adds what its reader had to say, which every run repeats.
    #[must_use]
    pub fn with_notes(self, notes: Vec<String>) -> Self {
        Self { notes, ..self }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The instance.
    pub fn instance(&self) -> &Arc<Instance> {
        &self.instance
    }

    /// What its reader had to say.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The exact optimum, with its policy if that is asked for. `None` if too large, or if stopped.
    pub(crate) fn optimum(&self, with_policy: bool, stop: &Stop) -> Option<Optimum> {
        let known = || self.optimum.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(optimum) = known().clone().filter(|optimum| optimum.policy.is_some() || !with_policy) {
            return Some(optimum);
        }
        let optimum = exact::solve(&self.instance, with_policy, stop)?;
        *known() = Some(optimum.clone());
        Some(optimum)
    }
}

#[cfg(test)]
mod tests {
    use cutloop_model::generate::Class;

    use super::*;

    #[test]
    fn the_exact_dp_is_solved_once() {
        let problem = Problem::new(Class::Small.generate(1, None).unwrap());
        let fired = Stop::default().after(0.0);
        assert!(problem.optimum(false, &fired).is_none());
        let value = problem.optimum(true, &Stop::default()).unwrap().value;
        for with_policy in [false, true] {
            assert_eq!(problem.optimum(with_policy, &fired).unwrap().value, value);
        }
    }
}
