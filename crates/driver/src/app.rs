//! The built-in separators and policies with a user's own, as a library or as the command line.

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use cutloop_engine::{Context, Error, Listener, Options, Outcome, Problem, Registry};
use cutloop_hardest::{Found, Quest};
use cutloop_model::{Instance, Stop};
use cutloop_policy::{Decider, Policy, PriceTable};
use cutloop_separation::Separator;
use cutloop_store::StoredRun;
use serde::de::DeserializeOwned;

/// The built-in separators and policies, and any that are added.
#[derive(Default)]
pub struct Cutloop {
    registry: Registry,
}

impl Cutloop {
    /// The built-in separators and policies.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a separator, or replaces the one of that name. It is deserialised from the table
    /// `[separator.NAME]` of the config, and each of its cuts is checked before it is used.
    #[must_use]
    pub fn separator<S: Separator + DeserializeOwned + 'static>(mut self, name: &str, about: &str) -> Self {
        self.registry.add_separator::<S>(name, about);
        self
    }

    /// Adds a policy, or replaces the one of that name. After the cut rounds, `build` gets the
    /// table `[policy.NAME]` of the config, and returns the policy or why it does not apply.
    #[must_use]
    pub fn policy<Settings, P>(
        mut self,
        name: &str,
        about: &str,
        build: fn(&Settings, &PolicyContext) -> Result<P, String>,
    ) -> Self
    where
        Settings: DeserializeOwned + Send + Sync + 'static,
        P: Policy + 'static,
    {
        self.registry.add_policy(name, about, move |settings: &Settings, context: &Context| {
            let numbering = context.finest_numbering();
            let instance = context.instance(numbering)?;
            let dual_prices = context.dual_prices().map(|prices| prices.for_copies(instance));
            let policy = build(settings, &PolicyContext { instance, dual_prices: dual_prices.as_ref() })?;
            Ok((Arc::new(policy), numbering))
        });
        self
    }

    /// Runs a problem. Nothing is printed or written, unless by the `listeners`, such as
    /// [`Console`](crate::Console) and [`RunFolder`](crate::RunFolder). After `stop` fires, the run
    /// ends soon, with what it has.
    pub fn run(
        &self,
        problem: &Problem,
        options: &Options,
        listeners: &mut [&mut dyn Listener],
        stop: &Stop,
    ) -> Result<Outcome, Error> {
        self.registry.run(problem, options, listeners, stop)
    }

    /// A policy of a finished run, ready to decide or to be [replayed](crate::replay::replay). It may be one of your
    /// own, which is built again. With no name it is the best.
    pub fn policy_of(&self, outcome: &Outcome, name: Option<&str>) -> Result<Decider, Error> {
        outcome.playbook().policy(&self.registry, name)
    }

    /// The same from a run folder.
    pub fn load_policy(&self, folder: &Path, name: Option<&str>) -> Result<Decider, cutloop_store::Error> {
        let playbook = StoredRun::open(folder)?.playbook()?;
        playbook.policy(&self.registry, name).map_err(|error| cutloop_store::Error::reading(folder, error))
    }

    /// Searches for the instance with the least ratio of two figures, which may be of your own separators
    /// and policies.
    pub fn hardest(&self, quest: &Quest, stop: &Stop) -> Result<Found, cutloop_hardest::Error> {
        cutloop_hardest::hardest(&self.registry, quest, stop, &mut |_| {})
    }

    /// Runs the command that the program's arguments name. It takes over Ctrl-C.
    pub fn main(self) -> ExitCode {
        self.main_with(std::env::args_os()).into()
    }

    /// The same for any arguments, of which the first is the program's name. It returns the exit
    /// status, but ends the process on bad usage and after printing help.
    pub fn main_with(self, arguments: impl IntoIterator<Item = OsString>) -> u8 {
        crate::cli::main(&self.registry, arguments)
    }
}

/// Runs an instance with the built-in separators and policies. It prints nothing and writes no file.
pub fn run(instance: impl Into<Arc<Instance>>, options: &Options) -> Result<Outcome, Error> {
    Cutloop::new().run(&Problem::new(instance), options, &mut [], &Stop::default())
}

/// The best built-in policy of a run folder, or the one of a name. See [`Outcome::policy`] for its use.
pub fn load_policy(folder: &Path, name: Option<&str>) -> Result<Decider, cutloop_store::Error> {
    Cutloop::new().load_policy(folder, name)
}

/// What a policy can be built from, once the cut rounds are over.
pub struct PolicyContext<'a> {
    instance: &'a Instance,
    dual_prices: Option<&'a PriceTable>,
}

impl PolicyContext<'_> {
    /// The instance. If it is one of matching, it has a copy for each unit of capacity.
    pub fn instance(&self) -> &Instance {
        self.instance
    }

    /// The dynamic LP's price for each ad and stage, or why there is none.
    pub fn dual_prices(&self) -> Result<&PriceTable, String> {
        self.dual_prices.ok_or("the dynamic LP was not solved".into())
    }
}
