//! The separators and policies that can be named on the command line.

use std::process::ExitCode;

use cutloop_policy::Policy;
use cutloop_separation::{Biclique, BicliqueExact, Pair, RightStar, Separator, Trust};
use indexmap::IndexMap;
use serde::de::DeserializeOwned;

use crate::engine::{PolicyContext, builtin_policies};

type Parameters = toml::Table;
pub(crate) type PolicyBuilder = Box<dyn Fn(&PolicyContext) -> Result<Box<dyn Policy>, String> + Send + Sync>;
type PolicyParser = Box<dyn Fn(Parameters) -> Result<PolicyBuilder, toml::de::Error> + Send + Sync>;

pub(crate) struct SeparatorEntry {
    pub about: String,
    pub trust: Trust,
    pub build: fn(Parameters) -> Result<Box<dyn Separator>, toml::de::Error>,
}

pub(crate) struct PolicyEntry {
    pub about: String,
    pub parse: PolicyParser,
}

/// The command line, with the built-in separators and policies and any that are added.
pub struct Cutloop {
    pub(crate) separators: IndexMap<String, SeparatorEntry>,
    pub(crate) policies: IndexMap<String, PolicyEntry>,
}

impl Default for Cutloop {
    fn default() -> Self {
        Self::new()
    }
}

impl Cutloop {
    /// The built-in separators and policies.
    pub fn new() -> Self {
        // A new separator goes in with `separator`, and is checked, until its family is proved.
        let separators = Self { separators: IndexMap::new(), policies: IndexMap::new() }
            .proved::<RightStar>("right-star", "one ad and a set of its types, on the static LP; exact")
            .proved::<Pair>("pair", "two ads over two stages; exact")
            .proved::<Biclique>("biclique", "the paper's general (h, r, t, q) family; heuristic")
            .proved::<BicliqueExact>(
                "biclique-exact",
                "two-stage bicliques by integer programs; exact, for small instances",
            );
        builtin_policies(separators)
    }

    /// Adds a separator, or replaces the one of that name. It is deserialised from the table
    /// `[separator.NAME]` of the config, and each of its cuts is checked before it is used.
    #[must_use]
    pub fn separator<S: Separator + DeserializeOwned + 'static>(mut self, name: &str, about: &str) -> Self {
        let build = |parameters: Parameters| Ok(Box::new(parameters.try_into::<S>()?) as Box<dyn Separator>);
        self.separators.insert(name.into(), SeparatorEntry { about: about.into(), trust: Trust::Checked, build });
        self
    }

    fn proved<S: Separator + DeserializeOwned + 'static>(self, name: &str, about: &str) -> Self {
        let mut this = self.separator::<S>(name, about);
        this.separators[name].trust = Trust::Proved;
        this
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
        let parse = move |parameters: Parameters| {
            let settings: Settings = parameters.try_into()?;
            Ok(Box::new(move |context: &PolicyContext| Ok(Box::new(build(&settings, context)?) as Box<dyn Policy>))
                as PolicyBuilder)
        };
        self.policies.insert(name.into(), PolicyEntry { about: about.into(), parse: Box::new(parse) });
        self
    }

    /// Runs the command that the program's arguments name. It takes over Ctrl-C.
    pub fn main(self) -> ExitCode {
        crate::cli::main(&self)
    }
}
