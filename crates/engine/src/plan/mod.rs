//! From options to a plan: the phases in order, the policies, and the check that they fit.

mod auto;
mod machine;
mod memory;

use std::ops::Index;
use std::path::PathBuf;
use std::sync::Arc;

use cutloop_model::{Instance, Numbering, Relaxation};

use crate::phase::Phase;
use crate::registry::{PolicyBuilder, When, in_table, keys};
use crate::{Error, Names, Options, Problem, Registry};

/// Above this many edges the static LP is solved only for a separator that needs it.
const STATIC_EDGES: usize = 200_000;

/// A phase under the name that the run knows it by.
pub(crate) struct Step {
    pub name: String,
    pub phase: Box<dyn Phase>,
}

impl Step {
    fn is_static(&self) -> bool {
        self.phase.relaxation() == Relaxation::Static
    }
}

/// The instance as each relaxation numbers it: as counts, unless a separator needs copies.
#[derive(Clone)]
pub(crate) struct LpInstances {
    fixed: Arc<Instance>,
    dynamic: Arc<Instance>,
}

impl LpInstances {
    fn new(problem: &Problem, steps: &[Step], notes: &mut Vec<String>) -> Result<Self, Error> {
        let mut of = |relaxation| {
            let wants_copies = |step: &&Step| step.phase.relaxation() == relaxation && step.phase.needs_copies();
            let Some(step) = steps.iter().find(wants_copies).filter(|_| !problem.instance().numbering().is_copies())
            else {
                return Ok(Arc::clone(problem.instance()));
            };
            notes.push(format!("separator {} sees a copy for each unit of capacity, and so does its LP", step.name));
            problem
                .numbered(Numbering::Copies)
                .cloned()
                .map_err(|why| Error::TooLarge(format!("separator {}: {why}", step.name)))
        };
        Ok(Self { fixed: of(Relaxation::Static)?, dynamic: of(Relaxation::Dynamic)? })
    }
}

impl Index<Relaxation> for LpInstances {
    type Output = Arc<Instance>;

    fn index(&self, relaxation: Relaxation) -> &Arc<Instance> {
        if relaxation == Relaxation::Static { &self.fixed } else { &self.dynamic }
    }
}

pub(crate) struct Plan {
    /// With every choice made. Running them again gives the same result.
    pub options: Options,
    pub steps: Vec<Step>,
    pub lp_instances: LpInstances,
    pub policies: Vec<(String, PolicyBuilder)>,
    /// Whether the policies were asked for by name, so that one that does not apply needs a word.
    pub policies_are_named: bool,
    /// What was chosen and left out.
    pub notes: Vec<String>,
}

impl Plan {
    pub fn new(registry: &Registry, problem: &Problem, given: &Options) -> Result<Self, Error> {
        registry.check(given)?;
        let instance = problem.instance();
        let mut options = given.clone();
        // The master is chosen by the size of its LP, which the separators that were asked for settle.
        let asked = listed(given).iter().map(|name| registry.step(name, given)).collect::<Result<Vec<_>, _>>()?;
        let mut notes = Vec::new();
        let lp_instances = LpInstances::new(problem, &asked, &mut notes)?;
        notes.extend(auto::choose(&lp_instances[Relaxation::Dynamic], &mut options));
        let listed = listed(&options);
        // A user's separator may have taken the name of a phase that came later.
        let is_wanted = |name: &&str| options.samples_hindsight() && !options.separator.contains_key(*name);
        let last = registry.always(When::After).filter(is_wanted);
        let names = registry.always(When::Before).chain(listed.iter().map(String::as_str)).chain(last);
        let mut steps = names.map(|name| registry.step(name, &options)).collect::<Result<Vec<_>, _>>()?;
        steps.sort_by_key(|step| !step.is_static());
        notes.extend(drop_static_steps(instance, &mut steps));
        if let Some(refusal) = steps.iter().find_map(|step| step.phase.needs(instance).refusal) {
            return Err(Error::TooLarge(refusal));
        }
        memory::check(&lp_instances[Relaxation::Dynamic], &options, &steps)?;
        let named = options.policies.as_ref().and_then(Names::explicit);
        let policies = registry.policy_builders(&options, named.as_deref())?;
        let policies_are_named = named.is_some();
        Ok(Self { options, steps, lp_instances, policies, policies_are_named, notes })
    }

    pub fn samples(&self) -> usize {
        self.options.most_samples()
    }
}

/// The separators that the options name.
fn listed(options: &Options) -> Vec<String> {
    options.separators.as_ref().and_then(Names::explicit).unwrap_or_default()
}

/// Leaves out the static LP where it is not defined or too large, and says so.
fn drop_static_steps(instance: &Instance, steps: &mut Vec<Step>) -> Option<String> {
    let has_static_cuts = steps.iter().any(|step| step.is_static() && step.phase.needs(instance).rows);
    let why = if !instance.is_stationary() {
        "the data varies over time"
    } else if instance.edge_count() > STATIC_EDGES && !has_static_cuts {
        "the graph is too large"
    } else {
        return None;
    };
    let skipped: Vec<String> = steps.extract_if(.., |step| step.is_static()).map(|step| step.name).collect();
    Some(format!("no static LP, as {why}: {} skipped", skipped.join(", ")))
}

/// One entry of a list of separators, as a tool that plans runs needs to know it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Separation {
    /// As it is listed, with its settings.
    pub name: String,
    /// The key of its table `[separator.NAME]`.
    pub table: String,
    /// The registered separator behind it.
    pub base: String,
    /// Whether its cuts become rows of an LP.
    pub adds_rows: bool,
    /// For an external separator, its folder and its command.
    pub command: Option<(PathBuf, Vec<String>)>,
}

impl Registry {
    /// Checks all of the options that needs no instance.
    pub fn check(&self, options: &Options) -> Result<(), Error> {
        options.check()?;
        let names = listed(options);
        // A table that is not used now is checked too, or a misspelt name would pass in silence.
        for name in names.iter().chain(options.separator.keys()) {
            let (plain, _) = keys(name, options)?;
            let is_users = options
                .separator
                .get(plain)
                .is_some_and(|table| table.contains_key("command") || table.contains_key("use"));
            let mut reserved = self.always(When::Before).chain(self.always(When::After).filter(|_| !is_users));
            if reserved.any(|own| own == plain) {
                return Err(Error::Options(format!("{plain:?} is a phase of its own, and not a separator")));
            }
            self.step(name, options)?;
        }
        if let Some((_, name)) = names.iter().enumerate().find(|(index, name)| names[..*index].contains(name)) {
            return Err(Error::Options(format!("separator {name:?} is listed twice")));
        }
        self.policy_builders(options, options.policies.as_ref().and_then(Names::explicit).as_deref()).map(drop)
    }

    /// The options with every choice made for an instance. It fails where a run would not start.
    pub fn resolve(&self, problem: &Problem, options: &Options) -> Result<Options, Error> {
        let plan = Plan::new(self, problem, options)?;
        let is_planned = |name: &String| plan.steps.iter().any(|step| step.name == *name);
        let separators = listed(&plan.options).into_iter().filter(is_planned).collect();
        Ok(Options { separators: Some(Names::List(separators)), ..plan.options })
    }

    /// The separators that the options name.
    pub fn separations(&self, options: &Options) -> Result<Vec<Separation>, Error> {
        let describe = |name: String| {
            let (plain, keys) = keys(&name, options)?;
            let directory = keys.directory(options).map_err(|error| in_table(plain, error.into()))?;
            let base = keys.base.unwrap_or(plain.into());
            Ok(Separation {
                table: plain.into(),
                adds_rows: keys.command.is_some() || self.is_separator(&base),
                command: keys.command.map(|words| (directory, words)),
                base,
                name,
            })
        };
        listed(options).into_iter().map(describe).collect()
    }
}
