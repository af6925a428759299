//! `cutloop export`.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use cutloop_model::{Cut, Instance, Relaxation};
use cutloop_solver::{Column, LinearProgram, Row};

use super::run;
use crate::console::{UNCERTIFIED, say};
use crate::error::{Error, Result};
use crate::setup::Overrides;
use crate::store::{StoredRun, write_atomically};

/// Each takes a few hundred bytes while the file is written.
const MOST_VARIABLES: usize = 15_000_000;

/// Write the LP, with a run's cuts, for another solver
#[derive(clap::Args)]
#[command(after_help = "Subset cuts are never rows of an LP, and are left out.\n\nExamples:
  cutloop export logs/RUN --out model.mps
  cutloop export logs/RUN --phase right-star --out static.lp
  cutloop export sparse --out dynamic.mps")]
pub(crate) struct Arguments {
    /// A run folder; or a preset, config or instance file, for an LP without cuts
    source: PathBuf,
    /// A .mps or .lp file
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// The LP as this phase left it [default: the dynamic LP with all its cuts]
    #[arg(long, value_name = "NAME")]
    phase: Option<String>,
    /// Seed of a generated instance
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The horizon of a graph file
    #[arg(long, value_name = "N")]
    stages: Option<usize>,
    /// Give every edge weight 1
    #[arg(long)]
    unweighted: bool,
    /// Take only the stored entries of a symmetric matrix
    #[arg(long)]
    no_mirror: bool,
}

struct Selection {
    instance: Arc<Instance>,
    relaxation: Relaxation,
    cuts: Vec<Arc<Cut>>,
    is_certified: bool,
}

/// An LP ready to print. Names are made of indices; users' names appear only in comments, escaped.
struct Model {
    comments: Vec<String>,
    names: Vec<String>,
    columns: Vec<Column>,
    rows: Vec<(String, Row)>,
}

pub(crate) fn main(arguments: &Arguments) -> Result<()> {
    let write = match arguments.out.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("mps") => write_mps,
        Some("lp") => write_lp,
        _ => return Err(Error::reading(&arguments.out, "the name must end in .mps or .lp")),
    };
    let selection = if StoredRun::is_at(&arguments.source) { from_run(arguments)? } else { from_source(arguments)? };
    let model = Model::new(&selection).map_err(|cause| Error::reading(&arguments.source, cause))?;
    write_atomically(&arguments.out, |file| write(file, &model))?;
    let (columns, rows) = (model.columns.len(), model.rows.len());
    say(format_args!(
        "{}: {columns} columns and {rows} rows, of which {} are cuts",
        arguments.out.display(),
        selection.cuts.len()
    ));
    Ok(())
}

fn from_source(arguments: &Arguments) -> Result<Selection> {
    let Arguments { seed, stages, unweighted, no_mirror, .. } = *arguments;
    let (instance, _) =
        run::open(&arguments.source, &Overrides { seed, stages, unweighted, no_mirror, ..Overrides::default() })?
            .load()?;
    let relaxation = match arguments.phase.as_deref() {
        None | Some("dynamic") => Relaxation::Dynamic,
        Some("max-flow") => Relaxation::Static,
        Some(other) => {
            return Err(Error::Input(format!(
                "--phase {other}: without a run folder there are only max-flow and dynamic"
            )));
        }
    };
    Ok(Selection { instance, relaxation, cuts: Vec::new(), is_certified: true })
}

fn from_run(arguments: &Arguments) -> Result<Selection> {
    if arguments.seed.is_some() || arguments.stages.is_some() || arguments.unweighted || arguments.no_mirror {
        return Err(Error::reading(
            &arguments.source,
            "a run's instance is fixed, so options that would change it do not apply",
        ));
    }
    let run = StoredRun::open(&arguments.source)?;
    let mut history = run.cuts()?;
    let last = history.iter().rposition(|changes| arguments.phase.as_ref().is_none_or(|phase| *phase == changes.phase));
    let last = last.ok_or_else(|| Error::reading(&run.path, "has no such phase; `cutloop inspect` lists them"))?;
    let relaxation = history[last].relaxation;
    let mut cuts = BTreeMap::new();
    for changes in history.drain(..=last).filter(|changes| changes.relaxation == relaxation) {
        cuts.extend(changes.added.into_iter().map(|added| (added.id, added.cut)));
        changes.retired.iter().for_each(|id| drop(cuts.remove(id)));
    }
    let is_certified = run.rounds.iter().take(last + 1).all(|record| record.certified);
    Ok(Selection { instance: Arc::new(run.instance()?), relaxation, cuts: cuts.into_values().collect(), is_certified })
}

impl Model {
    fn new(Selection { instance, relaxation, cuts, is_certified }: &Selection) -> std::result::Result<Self, String> {
        let variables = (instance.edge_count() + instance.ad_count()) * relaxation.stages(instance);
        if variables > MOST_VARIABLES {
            return Err(format!("{variables} variables is past the limit of {MOST_VARIABLES} for an export"));
        }
        cuts.iter().find_map(|cut| cut.lhs.misfit(instance, *relaxation)).map_or(Ok(()), Err)?;
        let lp = LinearProgram::new(instance, *relaxation).map_err(|error| error.to_string())?;
        let quoted = |name: &str| name.chars().take(20).flat_map(char::escape_default).collect::<String>();
        let mut comments = vec!["Columns: y_TYPE_AD_STAGE and a_AD_STAGE, or z_TYPE_AD, counted from 0.".into()];
        comments.extend((!is_certified).then(|| format!("{UNCERTIFIED}: some cuts were not checked.")));
        comments.extend(
            instance.types().map(|kind| format!("type {} is \"{}\"", kind.index(), quoted(instance.type_name(kind)))),
        );
        comments.extend(instance.ads().map(|ad| format!("ad {} is \"{}\"", ad.index(), quoted(instance.ad_name(ad)))));
        let base = lp.rows().into_iter().enumerate().map(|(index, row)| (format!("r{index}"), row));
        let rows = base.chain(cuts.iter().enumerate().map(|(index, cut)| (format!("cut{index}"), lp.cut_row(cut))));
        let columns = lp.columns();
        let names = (0..columns.len()).map(|column| lp.column_name(column)).collect();
        Ok(Self { comments, names, columns, rows: rows.filter(|(_, row)| !row.terms.is_empty()).collect() })
    }

    fn fixed(&self) -> impl Iterator<Item = (&String, f64)> {
        self.names
            .iter()
            .zip(&self.columns)
            .filter(|(_, column)| column.lower == column.upper)
            .map(|(name, column)| (name, column.lower))
    }
}

/// Free-format MPS.
fn write_mps(file: &mut dyn Write, model: &Model) -> io::Result<()> {
    model.comments.iter().try_for_each(|comment| writeln!(file, "* {comment}"))?;
    writeln!(file, "NAME cutloop\nOBJSENSE\n    MAX\nROWS\n N reward")?;
    let mut entries = vec![Vec::new(); model.columns.len()];
    for (name, row) in &model.rows {
        writeln!(file, " {} {name}", if row.is_equation { 'E' } else { 'L' })?;
        row.terms.iter().for_each(|&(column, value)| entries[column].push((name, value)));
    }
    writeln!(file, "COLUMNS")?;
    for ((name, column), entries) in model.names.iter().zip(&model.columns).zip(entries) {
        writeln!(file, "    {name} reward {:?}", column.reward)?;
        entries.iter().try_for_each(|(row, value)| writeln!(file, "    {name} {row} {value:?}"))?;
    }
    writeln!(file, "RHS")?;
    model
        .rows
        .iter()
        .filter(|(_, row)| row.rhs != 0.0)
        .try_for_each(|(name, row)| writeln!(file, "    rhs {name} {:?}", row.rhs))?;
    writeln!(file, "BOUNDS")?;
    model.fixed().try_for_each(|(name, value)| writeln!(file, " FX bound {name} {value:?}"))?;
    writeln!(file, "ENDATA")
}

/// The CPLEX LP format.
fn write_lp(file: &mut dyn Write, model: &Model) -> io::Result<()> {
    let sum = |file: &mut dyn Write, terms: &mut dyn Iterator<Item = (usize, f64)>| {
        terms.enumerate().try_for_each(|(position, (column, value))| {
            // Some readers take no line longer than 255 characters.
            let gap = if position % 4 == 3 { "\n   " } else { " " };
            write!(file, "{gap}{} {:?} {}", if value < 0.0 { '-' } else { '+' }, value.abs(), model.names[column])
        })
    };
    model.comments.iter().try_for_each(|comment| writeln!(file, "\\ {comment}"))?;
    write!(file, "Maximize\n reward:")?;
    sum(file, &mut model.columns.iter().map(|column| column.reward).enumerate().filter(|term| term.1 != 0.0))?;
    writeln!(file, "\nSubject To")?;
    for (name, row) in &model.rows {
        write!(file, " {name}:")?;
        sum(file, &mut row.terms.iter().copied())?;
        writeln!(file, " {} {:?}", if row.is_equation { "=" } else { "<=" }, row.rhs)?;
    }
    writeln!(file, "Bounds")?;
    model.fixed().try_for_each(|(name, value)| writeln!(file, " {name} = {value:?}"))?;
    writeln!(file, "End")
}
