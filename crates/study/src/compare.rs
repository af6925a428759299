//! Each separator alone, from the same starting LP.

use std::path::{Path, PathBuf};

use cutloop_engine::{Names, Options, Problem, Registry, RoundRecord, Separation, Summary};
use cutloop_model::Stop;
use cutloop_report::text::{PERCENT, UNCERTIFIED, number};
use cutloop_report::{Census, Console, FacetShare, RunFolder, Table, of_runs};
use cutloop_store::files::{REPORT, new_folder, slug, write_text};
use cutloop_store::{Error, Result, Source, StoredRun};
use indexmap::{IndexMap, IndexSet};

/// Up to this many variables, `biclique` is measured against `biclique-exact` unasked.
const AUDIT_VARIABLES: usize = 5_000;
const EXACT_BICLIQUE: &str = "biclique-exact";
/// The share of facets is taken over at most this many of a separator's cuts.
const FACES: usize = 1_000;
/// The table by seconds has a row for the whole time and for this many halvings of it.
const HALVINGS: i32 = 7;

/// How to compare.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    /// The exact separator that hit rates are measured against.
    pub against: Option<&'a str>,
    /// The folder for the runs, the tables and the page.
    pub out: Option<&'a Path>,
    /// The console for the separator of a name.
    pub console: &'a dyn Fn(&str) -> Console,
}

/// One separator's result, with its share of facets if it added cuts.
#[derive(serde::Serialize)]
#[non_exhaustive]
pub struct Contender<'a> {
    /// The summary of its run.
    #[serde(flatten)]
    pub summary: &'a Summary,
    /// The name of its run's folder.
    pub folder: String,
    /// How many of its cuts are facets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub facets: Option<FacetShare>,
}

/// The runs of a comparison, in its folder.
pub struct Comparison {
    folder: PathBuf,
    /// By separator.
    runs: IndexMap<String, StoredRun>,
    facets: IndexMap<String, FacetShare>,
    has_refused_cut: bool,
}

impl Comparison {
    /// Runs each of the source's separators, and writes the tables and the page. A separator that fails
    /// costs only its own run.
    pub fn run(
        registry: &Registry,
        source: &Source,
        problem: &Problem,
        Setup { against, out, console }: Setup,
        stop: &Stop,
    ) -> Result<Self> {
        let contenders =
            each_alone(registry, problem, &source.config.options, against).map_err(|error| source.blame(error))?;
        if contenders.is_empty() {
            return Err(Error::Input("there is nothing to compare; give --separators A,B,…".into()));
        }
        let folder = new_folder(out, &format!("compare-{}", source.name))?;
        let (mut runs, mut has_refused_cut) = (IndexMap::new(), false);
        for (index, (name, options)) in contenders.into_iter().enumerate().take_while(|_| !stop.requested()) {
            let path = folder.join(format!("{}-{}", index + 1, slug(&name)));
            let mut console = console(name.as_str());
            match registry.run(problem, &options, &mut [&mut RunFolder::new(Some(&path)), &mut console], stop) {
                Ok(_) => {}
                Err(cutloop_engine::Error::Failed { failure, .. }) => has_refused_cut |= failure.is_refused_cut(),
                Err(error) => return Err(source.blame(error)),
            }
            runs.insert(name, StoredRun::open(&path)?);
        }
        let threads = rayon::ThreadPoolBuilder::new().num_threads(source.config.options.threads.unwrap_or(0));
        let threads = threads.build().map_err(Error::failed)?;
        let mut facets = IndexMap::new();
        for (name, run) in &runs {
            let mut console = console(name.as_str());
            let mut progress = |done, total| console.progress("faces", Some((done, total)));
            for mut census in threads.install(|| Census::of(run))? {
                threads.install(|| census.find_faces(FACES, stop, &mut progress));
                facets.insert(name.clone(), census.share());
            }
        }
        let comparison = Self { folder, runs, facets, has_refused_cut };
        comparison.write()?;
        Ok(comparison)
    }

    /// Where the runs, the tables and the page are.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Whether a run failed because its separator offered a cut that was refused.
    pub fn has_refused_cut(&self) -> bool {
        self.has_refused_cut
    }

    /// The result of each separator.
    pub fn contenders(&self) -> IndexMap<&str, Contender<'_>> {
        let finished = self.runs.iter().filter_map(|(name, run)| Some((name.as_str(), run, run.summary.as_ref()?)));
        let share = |name: &str| self.facets.get(name).copied();
        finished
            .map(|(name, run, summary)| (name, Contender { summary, folder: run.label(), facets: share(name) }))
            .collect()
    }

    /// The overview, the bound by round and the bound by second, each with its file name.
    pub fn tables(&self) -> [(&'static str, Table); 3] {
        let traces: Vec<Trace> = self.runs.iter().map(|(name, run)| Trace::new(name, run)).collect();
        [
            ("compare", overview(&traces, &self.facets)),
            ("by-round", by_round(&traces)),
            ("by-second", by_second(&traces)),
        ]
    }

    fn write(&self) -> Result<()> {
        let tables = self.tables();
        tables
            .iter()
            .try_for_each(|(name, table)| write_text(&self.folder.join(format!("{name}.csv")), &table.csv()))?;
        let mut page = of_runs(&self.runs.values().cloned().collect::<Vec<_>>())?;
        page.lead_with(&tables[0].1);
        write_text(&self.folder.join(REPORT), &page.html())
    }
}

/// For each separator, the options that have only it. The base LPs are solved alike every time.
fn each_alone(
    registry: &Registry,
    problem: &Problem,
    options: &Options,
    against: Option<&str>,
) -> std::result::Result<Vec<(String, Options)>, cutloop_engine::Error> {
    let mut options = options.clone();
    options.samples.get_or_insert(0);
    let all = registry.separations(&registry.resolve(problem, &options)?)?;
    let is_small = problem.instance().variable_count() <= AUDIT_VARIABLES;
    let audits_biclique = is_small || all.iter().any(|one| one.base == EXACT_BICLIQUE);
    let alone = |one: Separation| {
        let mut options = options.clone();
        options.separators = Some(Names::List(vec![one.name.clone()]));
        let auditor = against.or((one.base == "biclique" && audits_biclique).then_some(EXACT_BICLIQUE));
        if let Some(auditor) = auditor.filter(|auditor| one.adds_rows && *auditor != one.base) {
            options.separator.entry(one.table).or_default().entry("audit").or_insert(auditor.into());
        }
        registry.check(&options).map(|()| (one.name, options))
    };
    all.into_iter().map(alone).collect()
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

fn overview(traces: &[Trace], facets: &IndexMap<String, FacetShare>) -> Table {
    let header = [
        "separator",
        "start",
        "bound",
        "rounds",
        "seconds",
        "cuts found",
        "added",
        "binding",
        "hit rate",
        "ending",
        "facets",
    ];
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
                    _ => format!("{:.1}% ({hits} of {sites})", PERCENT * hits as f64 / sites as f64),
                }
            });
        let found: usize = trace.rounds.iter().map(|record| record.cuts_found).sum();
        let counts = [found, phase.cuts_added, phase.cuts_binding].map(|count| count.to_string());
        let figures =
            [trace.heading(), number(first.1), number(last.1), phase.rounds.to_string(), format!("{:.2}", last.0)];
        let share = facets.get(trace.name).map(FacetShare::to_string);
        let verdicts = [hit_rate.unwrap_or_default(), phase.ending.in_words().into(), share.unwrap_or_default()];
        table.push(figures.into_iter().chain(counts).chain(verdicts));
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
