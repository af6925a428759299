//! `cutloop hardest`.

use std::path::{Path, PathBuf};

use cutloop_engine::{Registry, Sizes};
use cutloop_hardest::{Arrivals, Found, Quest, hardest};
use cutloop_model::format::extension;
use cutloop_model::{Instance, Stop, format};
use cutloop_report::{Channel, Console, Table};
use cutloop_store::files::write_text;
use cutloop_store::{COMMAND_LINE, Error, Result};

use super::{say, say_json};

/// Search for the instance with the least ratio of two figures
#[derive(clap::Args)]
#[command(after_help = "The ratio that it finds is an upper bound on the worst case. Ctrl-C keeps the best so far.

Examples:
  cutloop hardest --ratio dual-price/exact --types 3 --ads 2 --arrivals bernoulli --out hard.json
  cutloop hardest --ratio exact/pair --types 3 --ads 3 --stages 5 --unweighted")]
pub(crate) struct Arguments {
    /// Each is exact, offline, a bound's phase, or a policy
    #[arg(long, value_name = "A/B")]
    ratio: String,
    /// The most impression types
    #[arg(long, value_name = "N")]
    types: usize,
    /// The most ads
    #[arg(long, value_name = "M")]
    ads: usize,
    /// The arrivals [default: the number of types]
    #[arg(long, value_name = "T")]
    stages: Option<usize>,
    /// iid; or bernoulli, where type t can come only at stage t
    #[arg(long, value_name = "KIND", default_value = "iid")]
    arrivals: Arrivals,
    /// Give every edge weight 1
    #[arg(long)]
    unweighted: bool,
    /// Try this many times as many instances
    #[arg(long, value_name = "X", default_value_t = 1.0)]
    effort: f64,
    /// It decides the result
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The result does not depend on them [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// End with the best so far after this long
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<f64>,
    /// Write the instance to a new .json or .toml file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print the ratio and the instance as JSON
    #[arg(long)]
    json: bool,
}

type Writer = fn(&Instance) -> std::result::Result<String, format::Fault>;

pub(crate) fn main(registry: &Registry, arguments: &Arguments, stop: &Stop) -> Result<()> {
    let file = arguments.out.as_deref().map(|path| Ok::<_, Error>((path, writer(path)?))).transpose()?;
    let seconds = arguments.time_limit.unwrap_or(f64::INFINITY);
    if seconds.is_nan() || seconds < 0.0 {
        return Err(Error::Input(format!("{COMMAND_LINE}: time-limit: {seconds} is not a number of seconds")));
    }
    let quest = arguments.quest().map_err(blame)?;
    let mut console = Console::new(Channel::Stderr, "");
    let result =
        hardest(registry, &quest, &stop.after(seconds), &mut |now| console.progress(&now.to_string(), Some(now.steps)));
    drop(console);
    let found = match &result {
        Ok(found) => found,
        Err(cutloop_hardest::Error::Failed { so_far: Some(found), .. }) => found,
        Err(_) => return result.map(drop).map_err(blame),
    };
    // One output that fails does not cost the other.
    let printed = if arguments.json { say_json(found) } else { say(text(&quest, found, arguments.out.as_deref())) };
    let written =
        file.map_or(Ok(()), |(path, write)| write_text(path, &write(&found.instance).map_err(Error::failed)?));
    result.map(drop).map_err(blame).and(written).and(printed)
}

impl Arguments {
    fn quest(&self) -> std::result::Result<Quest, cutloop_hardest::Error> {
        let mut quest = Quest::of_ratio(&self.ratio, self.types, self.ads)?;
        quest.stages = self.stages;
        quest.arrivals = self.arrivals;
        quest.is_unweighted = self.unweighted;
        quest.effort = self.effort;
        quest.seed = self.seed;
        quest.threads = self.threads;
        Ok(quest)
    }
}

fn blame(error: cutloop_hardest::Error) -> Error {
    match error {
        cutloop_hardest::Error::Invalid(cause) => Error::Input(format!("{COMMAND_LINE}: {cause}")),
        other => Error::failed(other),
    }
}

/// A wrong name is told before a long search.
fn writer(path: &Path) -> Result<Writer> {
    match &*extension(path) {
        _ if path.exists() => Err(Error::reading(path, "exists, and is never overwritten")),
        "json" => Ok(format::to_json),
        "toml" => Ok(format::to_toml),
        _ => Err(Error::reading(path, "the name must end in .json or .toml")),
    }
}

fn text(quest: &Quest, found: &Found, file: Option<&Path>) -> String {
    let instance = &found.instance;
    let header = ["type", "probability"].into_iter().chain(instance.ads().map(|ad| instance.ad_name(ad)));
    let mut table = Table::new("", header);
    for kind in instance.types() {
        let probability = (0..instance.stages()).map(|stage| instance.probability(kind, stage)).fold(0.0, f64::max);
        let weight = |ad| instance.find_edge(kind, ad).map_or("-".into(), |edge| instance.weight(edge, 0).to_string());
        table.push(
            [instance.type_name(kind).into(), probability.to_string()].into_iter().chain(instance.ads().map(weight)),
        );
    }
    let when =
        if quest.arrivals == Arrivals::Bernoulli { "each type has its own stage, in order" } else { "i.i.d. arrivals" };
    let error = found.stderr.map(|stderr| format!(" ± {stderr:.6}")).unwrap_or_default();
    let (Found { ratio, numerator, denominator, evaluations, seconds, status, .. }, name) =
        (found, quest.figures.join(" / "));
    let mut lines = vec![
        format!("{}; {when}\n\n{}", Sizes::of(instance), table.text()),
        format!("{name} = {numerator:.6} / {denominator:.6} = {ratio:.6}{error}; the worst case may be lower"),
        format!("status: {status}, after {evaluations} instances in {seconds:.1} s"),
    ];
    lines.extend(file.map(|path| format!("to check: cutloop run {} {}", path.display(), found.arguments.join(" "))));
    lines.join("\n")
}
