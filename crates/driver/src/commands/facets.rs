//! `cutloop facets`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use cutloop_model::Stop;
use cutloop_model::format::extension;
use cutloop_polytope::{FacetList, Limit, Size, facets};
use cutloop_report::{Channel, Console, Table};
use cutloop_store::files::write_atomically;
use cutloop_store::{COMMAND_LINE, Error, Result};

use super::{say, warn};

const LEGEND: &str = "Z^t_{I,J} is the chance that a type in I is matched to an ad in J when t stages are left, \
that one included.\nN is all types. A class is closed under renaming the ads, and the types of each stage separately.\n\
Its strength is the most that the dynamic LP gives its left-hand side, over its right-hand side.";

/// List the classes of facets of Q on a complete graph with uniform arrivals
#[derive(clap::Args)]
#[command(
    after_help = "Small sizes are enumerated, and the list is then complete. Beyond them it is searched for until the \
limit. Ctrl-C keeps what was found.

Examples:
  cutloop facets --types 3 --ads 3 --stages 3
  cutloop facets --types 4 --ads 4 --stages 4 --time-limit 300 --out facets.json --out facets.tex"
)]
pub(crate) struct Arguments {
    /// The impression types
    #[arg(long, value_name = "N")]
    types: usize,
    /// The ads
    #[arg(long, value_name = "M")]
    ads: usize,
    /// The arrivals
    #[arg(long, value_name = "T")]
    stages: usize,
    /// End with what was found after this long
    #[arg(long, value_name = "SECONDS", default_value_t = Limit::default().seconds)]
    time_limit: f64,
    /// End a search after this many random tries
    #[arg(long, value_name = "N")]
    tries: Option<usize>,
    /// Seed of the tries
    #[arg(long, value_name = "N", default_value_t = Limit::default().seed)]
    seed: u64,
    /// What to print [default: text]
    #[arg(long)]
    format: Option<Format>,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Also write a new file, whose ending gives its format: .txt, .json, .tex, .ieq or .ine
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// A table of the classes
    #[value(alias = "txt")]
    Text,
    /// The classes with their coefficients
    Json,
    /// A table of the classes
    #[value(alias = "tex")]
    Latex,
    /// Every facet, for PORTA
    #[value(alias = "porta")]
    Ieq,
    /// Every facet, for cdd and lrs
    #[value(alias = "cdd")]
    Ine,
}

impl Format {
    /// The format of a file to be, so that a wrong name is told before a long search.
    fn of_new_file(path: &Path) -> Result<Self> {
        if path.exists() {
            return Err(Error::reading(path, "exists, and is never overwritten"));
        }
        let unknown = |_| Error::reading(path, "its ending is not one of .txt, .json, .tex, .ieq and .ine");
        Self::from_str(&extension(path), true).map_err(unknown)
    }

    fn render(self, list: &FacetList) -> Result<Vec<u8>> {
        if matches!(self, Self::Ieq | Self::Ine) {
            list.check_rows().map_err(Error::failed)?;
        }
        let mut bytes = Vec::new();
        let written = match self {
            Self::Text => bytes.write_all(text(list).as_bytes()),
            Self::Json => list.json(&mut bytes),
            Self::Latex => list.latex(&mut bytes),
            Self::Ieq => list.porta(&mut bytes),
            Self::Ine => list.cdd(&mut bytes),
        };
        written.map(|()| bytes).map_err(Error::failed)
    }
}

fn text(list: &FacetList) -> String {
    let mut table = Table::new("", ["class", "facets", "strength", "family", "inequality"]);
    for (number, class) in (1..).zip(&list.classes) {
        let family = class.family.map(|family| family.to_string()).unwrap_or_default();
        let strength = class.strength.as_ref().map(ToString::to_string).unwrap_or_default();
        table.push([format!("{number}"), class.facets.to_string(), strength, family, class.inequality.to_string()]);
    }
    format!("{LEGEND}\n\n{}\n{}\n", table.text(), list.headline())
}

pub(crate) fn main(arguments: &Arguments, stop: &Stop) -> Result<()> {
    let formats = arguments.out.iter().map(|path| Format::of_new_file(path)).collect::<Result<Vec<_>>>()?;
    let mut limit = Limit::default();
    limit.seconds = arguments.time_limit;
    limit.tries = arguments.tries;
    limit.seed = arguments.seed;
    limit.stop = stop.clone();
    let size = Size::new(arguments.types, arguments.ads, arguments.stages);
    let mut console = Console::new(Channel::Stderr, "");
    let list = facets(size, &limit, &mut |activity| console.progress(activity, None));
    drop(console);
    let list = list.map_err(|cause| Error::Input(format!("{COMMAND_LINE}: {cause}")))?;
    if !list.complete {
        warn("note: the list may be incomplete; a longer --time-limit may find more");
    }
    // One output that fails does not cost the others.
    let printed = if arguments.json { Format::Json } else { arguments.format.unwrap_or(Format::Text) };
    let print = |format: Format| say(String::from_utf8_lossy(&format.render(&list)?).trim_end());
    let mut results = vec![print(printed).inspect_err(|_| drop(print(Format::Text)))];
    for (path, format) in arguments.out.iter().zip(formats) {
        let write = |bytes: Vec<u8>| write_atomically(path, |file: &mut dyn Write| file.write_all(&bytes));
        results.push(format.render(&list).and_then(write));
    }
    results.into_iter().collect()
}
