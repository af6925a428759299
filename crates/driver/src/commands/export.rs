//! `cutloop export`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use cutloop_model::{Copies, Cut, Instance, Relaxation};
use cutloop_report::LpFile;
use cutloop_store::files::write_atomically;
use cutloop_store::{Error, Result, StoredRun};

use super::{Input, Overrides, say, warn};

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
    /// Minimise the negated objective. CLP and CBC need this for MPS, as they ignore OBJSENSE MAX
    #[arg(long, alias = "minimise")]
    minimize: bool,
    /// Multiply the objective by the power of ten that brings its largest coefficient near 1
    #[arg(long)]
    rescale: bool,
    /// Seed of a generated instance
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    input: Input,
}

struct Selection {
    instance: Arc<Instance>,
    relaxation: Relaxation,
    cuts: Vec<Arc<Cut>>,
    is_certified: bool,
}

pub(crate) fn main(arguments: &Arguments) -> Result<()> {
    let is_mps = match arguments.out.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("mps") => true,
        Some("lp") => false,
        _ => return Err(Error::reading(&arguments.out, "the name must end in .mps or .lp")),
    };
    let Selection { instance, relaxation, cuts, is_certified } =
        if StoredRun::is_at(&arguments.source) { from_run(arguments)? } else { from_source(arguments)? };
    let mut lp = LpFile::new(&instance, relaxation, &cuts, is_certified)
        .map_err(|cause| Error::reading(&arguments.source, cause))?;
    let factor = arguments.rescale.then(|| lp.rescale());
    if arguments.minimize {
        lp.minimise();
    }
    write_atomically(&arguments.out, |file| if is_mps { lp.write_mps(file) } else { lp.write_lp(file) })?;
    let (columns, rows) = lp.size();
    say(format_args!(
        "{}: {columns} columns and {rows} rows, of which {} are cuts",
        arguments.out.display(),
        cuts.len()
    ))?;
    if let Some(factor) = factor {
        say(format_args!("The objective is multiplied by {factor:e}."))?;
    }
    if arguments.minimize {
        say("The objective is negated, so its minimum is minus the bound.")?;
    } else if is_mps {
        say("CLP and CBC ignore OBJSENSE MAX, and would find 0; for them, add --minimize.")?;
    }
    lp.warnings().iter().for_each(|warning| warn(format_args!("warning: {warning}")));
    Ok(())
}

fn from_source(arguments: &Arguments) -> Result<Selection> {
    let overrides = Overrides { seed: arguments.seed, input: arguments.input.clone(), ..Overrides::default() };
    let instance = Arc::clone(overrides.open(&arguments.source)?.load()?.instance());
    let relaxation = match arguments.phase.as_deref() {
        None | Some("dynamic") => Relaxation::Dynamic,
        Some("max-flow") if !instance.has_static_lp() => {
            return Err(Error::reading(
                &arguments.source,
                "varies over time or is more than matching, so it has the phase fluid in place of max-flow",
            ));
        }
        Some("max-flow" | "fluid") => Relaxation::Static,
        Some(other) => {
            return Err(Error::Input(format!(
                "--phase {other}: without a run folder there are only max-flow, fluid and dynamic"
            )));
        }
    };
    Ok(Selection { instance, relaxation, cuts: Vec::new(), is_certified: true })
}

fn from_run(arguments: &Arguments) -> Result<Selection> {
    if arguments.seed.is_some() || arguments.input != Input::default() {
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
    let base_lp = history.iter().find(|changes| changes.relaxation == relaxation).unwrap_or(&history[last]);
    let instance = Arc::new(run.instance(base_lp.numbering)?);
    let mut cuts = BTreeMap::new();
    for changes in history.drain(..=last).filter(|changes| changes.relaxation == relaxation) {
        // A separator may have seen copies where its LP had counts.
        run.instance_of(&instance, std::slice::from_ref(&changes))?;
        let copies = (changes.numbering.is_copies() && instance.has_capacities()).then(|| Copies::of(&instance));
        let copies = copies.transpose().map_err(|error| Error::reading(&run.path, error))?;
        let as_row = |cut: Arc<Cut>| copies.as_ref().map_or(Arc::clone(&cut), |copies| copies.fold(&cut).into());
        cuts.extend(changes.added.into_iter().map(|added| (added.id, as_row(added.cut))));
        changes.retired.iter().for_each(|id| drop(cuts.remove(id)));
    }
    let is_certified = run.rounds.iter().take(last + 1).all(|record| record.certified);
    Ok(Selection { instance, relaxation, cuts: cuts.into_values().collect(), is_certified })
}
