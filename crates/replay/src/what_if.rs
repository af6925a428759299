//! Policies under traffic that they were not made for.

use std::sync::Arc;

use cutloop_engine::{Context, Names, Options, Problem, Registry, Summary};
use cutloop_model::format::{self, ReadOptions};
use cutloop_model::{Numbering, Stop};
use cutloop_policy::Decider;
use cutloop_store::{Error, Result};

/// Values some policies of one run under the traffic that `reading` names, which is spread over their own
/// horizon. All meet the same samples. Of the options, those of the simulation apply. Returns the summary, and
/// the reader's warnings among its notes.
pub fn simulate(
    policies: &[Decider],
    mut reading: ReadOptions,
    mut options: Options,
    stop: &Stop,
) -> Result<(Summary, Vec<String>)> {
    let own = policies.first().ok_or_else(|| Error::Input("policies: there is none to simulate".into()))?.instance();
    (reading.stages, reading.numbering) = (Some(own.stages()), Numbering::Counts);
    let loaded = format::adjust("the run's instance".as_ref(), own.spec().clone(), &reading)?;
    if loaded.instance.edges() != own.edges() || loaded.instance.capacities() != own.capacities() {
        return Err(Error::Input("only the traffic may change, but these options leave out a type or an ad".into()));
    }
    let mut registry = Registry::new();
    for policy in policies {
        let shared = Arc::new(policy.clone());
        registry
            .add_policy(policy.name(), "", move |_: &toml::Table, _: &Context| Ok((shared.clone(), Numbering::Counts)));
    }
    options.policies = Some(Names::List(policies.iter().map(|policy| policy.name().into()).collect()));
    (options.separators, options.dynamic) = (Some(Names::List(Vec::new())), Some(false));
    let problem =
        Problem::new(loaded.instance).named("other traffic").with_notes([&loaded.reading[..], &loaded.notes].concat());
    match registry.run(&problem, &options, &mut [], stop) {
        Ok(outcome) => Ok((outcome.summary, loaded.notes)),
        Err(cutloop_engine::Error::Options(cause)) => Err(Error::Input(cause)),
        Err(error) => Err(Error::failed(error)),
    }
}
