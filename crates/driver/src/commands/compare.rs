//! `cutloop compare`.

use std::path::PathBuf;

use cutloop_model::Stop;
use indexmap::IndexSet;

use super::{report, run};
use crate::Cutloop;
use crate::console::{Channel, UNCERTIFIED, say};
use crate::error::{Error, Result};
use crate::setup::{Method, Names, Overrides, Plan, Source};
use crate::store::{self, RoundRecord, Sizes, StoredRun};
use crate::table::{Table, number};

/// Up to this many variables, `biclique` is measured against `biclique-exact` unasked.
const AUDIT_VARIABLES: usize = 5_000;
/// The table by seconds has a row for the whole time and for this many halvings of it.
const HALVINGS: i32 = 7;

/// Run each separator alone, from the same starting LP
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cutloop compare small --separators pair,biclique,biclique-exact
  cutloop compare sparse --separators biclique:window=2,biclique:window=3 --rounds 10")]
pub(crate) struct Arguments {
    /// A preset, a TOML config or an instance file
    source: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
    /// The exact separator that hit rates are measured against [default on small instances: biclique-exact, for biclique]
    #[arg(long, value_name = "NAME")]
    against: Option<String>,
    /// A new or empty folder for the runs, the tables and the report [default: a new one under logs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print only the summary of each separator's run on standard output
    #[arg(long)]
    json: bool,
}

pub(crate) fn main(app: &Cutloop, arguments: &Arguments, stop: &Stop) -> Result<()> {
    let mut source = run::open(&arguments.source, &arguments.overrides)?;
    source.config.samples.get_or_insert(0);
    let whole = Plan::new(app, &source)?;
    if whole.steps.is_empty() {
        return Err(Error::Input("there is nothing to compare; give --separators A,B,…".into()));
    }
    let plans = (0..whole.steps.len())
        .map(|index| Plan::new(app, &alone(&source, &whole, index, arguments.against.as_deref())));
    let plans = plans.collect::<Result<Vec<_>>>()?;
    let folder = store::new_folder(arguments.out.as_deref(), &format!("compare-{}", source.name))?;
    let mut runs = Vec::new();
    for (index, (plan, step)) in plans.into_iter().zip(&whole.steps).enumerate().take_while(|_| !stop.requested()) {
        let path = store::new_folder(Some(&folder.join(format!("{}-{}", index + 1, store::slug(&step.name)))), "")?;
        run::run_plan(plan, &path, Channel::Nowhere, &format!("{}: ", step.name), stop)?;
        runs.push(StoredRun::open(&path)?);
    }
    let traces: Vec<Trace> = whole.steps.iter().zip(&runs).map(|(step, run)| Trace::new(&step.name, run)).collect();
    let tables = [("compare", overview(&traces)), ("by-round", by_round(&traces)), ("by-second", by_second(&traces))];
    tables.iter().try_for_each(|(name, table)| store::write_text(&folder.join(format!("{name}.csv")), &table.csv()))?;
    let mut page = report::of_runs(&runs)?;
    page.lead_with(&tables[0].1);
    store::write_text(&folder.join(store::REPORT), &page.html())?;
    if arguments.json {
        let summaries: indexmap::IndexMap<_, _> = traces.iter().map(|trace| (trace.name, &trace.run.summary)).collect();
        say(serde_json::to_string_pretty(&summaries).map_err(|error| Error::Failed(error.to_string()))?);
    } else {
        say(format_args!("{}: {}\n", source.name, Sizes::of(&whole.instance)));
        tables.iter().rev().for_each(|(_, table)| say(table.text()));
        say(format_args!("runs, tables and report: {}", folder.display()));
    }
    let errors: Vec<String> = runs.iter().filter_map(|run| run.summary.as_ref()?.error.clone()).collect();
    if errors.is_empty() { Ok(()) } else { Err(Error::Failed(errors.join("\n"))) }
}

/// The source with only one of its separators. The base LPs are solved alike every time.
fn alone(source: &Source, whole: &Plan, index: usize, against: Option<&str>) -> Source {
    let (step, mut source) = (&whole.steps[index], source.clone());
    source.config.separators = Some(Names::List(vec![step.name.clone()]));
    let is_small = whole.instance.variable_count() <= AUDIT_VARIABLES;
    let is_asked = whole.steps.iter().any(|step| step.base == "biclique-exact");
    let against = against.or((step.base == "biclique" && (is_small || is_asked)).then_some("biclique-exact"));
    if let (Some(against), Method::Cuts(_)) = (against.filter(|against| *against != step.base), &step.method) {
        let plain = step.name.split(':').next().unwrap_or_default();
        source.config.separator.entry(plain.into()).or_default().entry("audit").or_insert(against.into());
    }
    source
}

/// One separator's rounds.
struct Trace<'a> {
    name: &'a str,
    run: &'a StoredRun,
    rounds: Vec<&'a RoundRecord>,
    /// The time and the bound after each round, from round 0. Audits do not count as time.
    points: Vec<(f64, f64)>,
}

impl<'a> Trace<'a> {
    fn new(name: &'a str, run: &'a StoredRun) -> Self {
        let rounds: Vec<_> = run.rounds.iter().filter(|record| record.phase == name).collect();
        let start = run.rounds.iter().take_while(|record| record.phase != name).last();
        let mut points: Vec<(f64, f64)> = start.map(|record| (0.0, record.bound)).into_iter().collect();
        for record in &rounds {
            points.push((
                points.last().map_or(0.0, |point| point.0) + record.lp_seconds + record.separation_seconds,
                record.bound,
            ));
        }
        Self { name, run, rounds, points }
    }

    fn heading(&self) -> String {
        if self.rounds.iter().all(|record| record.certified) {
            self.name.into()
        } else {
            format!("{} ({UNCERTIFIED})", self.name)
        }
    }
}

fn overview(traces: &[Trace]) -> Table {
    let header =
        ["separator", "start", "bound", "rounds", "seconds", "cuts found", "added", "binding", "hit rate", "ending"];
    let mut table = Table::new("Each separator alone", header);
    for trace in traces {
        let phase = trace.run.summary.as_ref().and_then(|summary| summary.phases.get(trace.name));
        let (Some(phase), Some(first), Some(last)) = (phase, trace.points.first(), trace.points.last()) else {
            continue;
        };
        let audits = trace.rounds.iter().filter_map(|record| record.audit);
        let hit_rate =
            audits.map(|audit| (audit.hits, audit.sites)).reduce(|a, b| (a.0 + b.0, a.1 + b.1)).map(|(hits, sites)| {
                match sites {
                    0 => "0 of 0".into(),
                    _ => format!("{:.1}% ({hits} of {sites})", 100.0 * hits as f64 / sites as f64),
                }
            });
        let found: usize = trace.rounds.iter().map(|record| record.cuts_found).sum();
        let counts = [found, phase.cuts_added, phase.cuts_binding].map(|count| count.to_string());
        let figures =
            [trace.heading(), number(first.1), number(last.1), phase.rounds.to_string(), format!("{:.2}", last.0)];
        table.push(
            figures.into_iter().chain(counts).chain([hit_rate.unwrap_or_default(), phase.ending.in_words().into()]),
        );
    }
    table.without_empty_columns()
}

fn by_round(traces: &[Trace]) -> Table {
    let mut table = Table::new("Bound by round", ["round".into()].into_iter().chain(traces.iter().map(Trace::heading)));
    for round in 0..traces.iter().map(|trace| trace.points.len()).max().unwrap_or(0) {
        let bounds =
            traces.iter().map(|trace| trace.points.get(round).map(|point| number(point.1)).unwrap_or_default());
        table.push([round.to_string()].into_iter().chain(bounds));
    }
    table
}

fn by_second(traces: &[Trace]) -> Table {
    let mut table =
        Table::new("Bound by second", ["seconds".into()].into_iter().chain(traces.iter().map(Trace::heading)));
    let longest = traces.iter().filter_map(|trace| trace.points.last()).map(|point| point.0).fold(0.0, f64::max);
    let milliseconds: IndexSet<u64> =
        (-HALVINGS..=0).map(|power| (1e3 * longest * 2f64.powi(power)).ceil() as u64).collect();
    for time in milliseconds.into_iter().map(|count| count as f64 / 1e3) {
        let bound = |trace: &Trace| {
            trace.points.iter().rfind(|point| point.0 <= time).map(|point| number(point.1)).unwrap_or_default()
        };
        table.push([format!("{time:.3}")].into_iter().chain(traces.iter().map(bound)));
    }
    table
}
