//! An instance with what is known of it before any run.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use cutloop_model::{Copies, Instance, Numbering, Stop};
use cutloop_policy::exact::{self, Optimum};
use cutloop_solver::{Fluid, SolverError};

use crate::scope::Scope;

/// An instance to run. Runs on one problem share its exact optimum, which is solved once.
#[derive(Debug)]
pub struct Problem {
    name: String,
    /// With its ads as counts.
    instance: Arc<Instance>,
    /// Made once a separator or a policy has asked for it.
    copies: OnceLock<Result<Arc<Copies>, String>>,
    notes: Vec<String>,
    optimum: Mutex<Option<Optimum>>,
    fluid: OnceLock<Arc<Fluid>>,
}

impl Problem {
    /// A problem called `instance`. Its ads may have either numbering.
    pub fn new(instance: impl Into<Arc<Instance>>) -> Self {
        let given = instance.into();
        // Counts are within the limits wherever copies are.
        let instance = match given.renumbered(Numbering::Counts) {
            Ok(Cow::Owned(counts)) => counts.into(),
            _ => given,
        };
        Self::as_it_is_numbered(instance)
    }

    pub(crate) fn as_it_is_numbered(instance: Arc<Instance>) -> Self {
        Self {
            name: "instance".into(),
            instance,
            copies: OnceLock::new(),
            notes: Vec::new(),
            optimum: Mutex::default(),
            fluid: OnceLock::new(),
        }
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

    /// The instance, with its ads as counts.
    pub fn instance(&self) -> &Arc<Instance> {
        &self.instance
    }

    /// The instance under a numbering, or the limit that its copies are past.
    pub fn numbered(&self, numbering: Numbering) -> Result<&Arc<Instance>, String> {
        if numbering.is_copies() { self.copies().map(|copies| copies.instance()) } else { Ok(&self.instance) }
    }

    /// The view with an ad for each unit of capacity, or the limit that it is past.
    pub(crate) fn copies(&self) -> Result<&Arc<Copies>, String> {
        if !Scope::Matching.covers(&self.instance) {
            return Err("it is not made for bundles, units or chances".into());
        }
        let too_many = |error| format!("it sees a copy for each unit of capacity, and those are too many ({error})");
        let view = self.copies.get_or_init(|| Copies::of(&self.instance).map(Arc::new).map_err(too_many));
        view.as_ref().map_err(Clone::clone)
    }

    /// What its reader had to say.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The fluid LP, which is solved once. `None` if stopped.
    pub(crate) fn fluid(&self, stop: &Stop) -> Result<Option<Arc<Fluid>>, SolverError> {
        if self.fluid.get().is_none()
            && let Some(solved) = Fluid::solve(&self.instance, stop)?
        {
            self.fluid.get_or_init(|| Arc::new(solved));
        }
        Ok(self.fluid.get().cloned())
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
