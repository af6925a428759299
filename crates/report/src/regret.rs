//! Where the gap is: the best policy's regret by stage and by type.

use std::collections::BTreeMap;

use cutloop_engine::RegretProfile;
use cutloop_model::{Instance, Numbering, TypeId};
use cutloop_policy::Estimate;
use cutloop_store::{Error, Result, StoredRun};

use crate::Table;
use crate::cell::{PERCENT, estimate, number, printable};
use crate::chart::{Chart, Line, Mark};

/// The types that are listed one by one.
const LISTED_TYPES: usize = 15;
/// Points on the line over the stages.
const STAGE_POINTS: usize = 200;

/// The distance from a run's best policy to its subset cuts, split by where it arises.
pub struct RegretView {
    regret: RegretProfile,
    instance: Instance,
}

impl RegretView {
    /// `None` if the run did not measure its regret.
    pub fn of(run: &StoredRun) -> Result<Option<Self>> {
        let Some(regret) = run.regret()? else { return Ok(None) };
        let (instance, profile) = (run.instance(Numbering::Counts)?, &regret.profile);
        if (profile.by_stage.len(), profile.by_type.len()) != (instance.stages(), instance.type_count()) {
            return Err(Error::reading(&run.path, "its regret.json does not fit its instance"));
        }
        Ok(Some(Self { regret, instance }))
    }

    /// For a terminal.
    pub fn text(&self) -> String {
        let tables = self.tables(str::to_string).map(|table| table.text());
        format!("{}\n\n{}", self.introduction(), tables.join("\n").trim_end())
    }

    pub(crate) fn introduction(&self) -> String {
        let RegretProfile { policy, bound, profile, .. } = &self.regret;
        let (policy, bound, total) = (printable(policy), number(*bound), estimate(&profile.total));
        format!(
            "The regret of {policy} against the subsets' bound {bound} is {total}. A new cut can pay only where there is regret."
        )
    }

    pub(crate) fn tables(&self, title: impl Fn(&str) -> String) -> [Table; 3] {
        [
            self.by_period(&title("Regret by stage")),
            self.by_type(&title("Types with the most regret")),
            self.by_degree(&title("Regret by the number of a type's ads")),
        ]
    }

    pub(crate) fn charts(&self, title: impl Fn(&str) -> String, colour: usize) -> Result<[Chart; 2]> {
        let by_stage = &self.regret.profile.by_stage;
        let width = by_stage.len().div_ceil(STAGE_POINTS).max(1);
        let point = |(index, stages): (usize, &[Estimate])| {
            ((index * width) as f64, stages.iter().map(|stage| stage.mean).sum::<f64>() / stages.len() as f64)
        };
        let points = by_stage.chunks(width).enumerate().map(point).collect();
        let line = Line { label: self.regret.policy.clone(), colour, points };
        let mark = |(kind, value): (TypeId, &Estimate)| Mark {
            label: self.instance.type_name(kind).into(),
            colour,
            value: value.mean,
            error: 2.0 * value.stderr,
            text: number(value.mean),
        };
        let marks: Vec<Mark> = self.worst_types().into_iter().map(mark).collect();
        Ok([
            Chart::lines(&title("Regret by stage"), ["stage", "mean regret"], &[line])?,
            Chart::rows(&title("Regret by type"), "regret; bars are ± 2 standard errors", &marks, false)?,
        ])
    }

    fn share(&self, regret: f64) -> String {
        let total = self.regret.profile.total.mean;
        if total > 0.0 { format!("{:.1}%", PERCENT * regret / total) } else { String::new() }
    }

    fn worst_types(&self) -> Vec<(TypeId, &Estimate)> {
        let mut types: Vec<_> = self.instance.types().zip(&self.regret.profile.by_type).collect();
        types.sort_by(|a, b| b.1.mean.total_cmp(&a.1.mean));
        types.truncate(LISTED_TYPES);
        types
    }

    fn by_period(&self, title: &str) -> Table {
        let mut table = Table::new(title, ["stages", "regret ± s.e.", "share"]);
        for (period, value) in self.regret.profile.by_period.iter().enumerate() {
            let stages = self.regret.profile.stages_of(period);
            table.push([span(stages.start, stages.end.saturating_sub(1)), estimate(value), self.share(value.mean)]);
        }
        table
    }

    fn by_type(&self, title: &str) -> Table {
        let mut table = Table::new(title, ["type", "ads", "regret ± s.e.", "share"]);
        for (kind, value) in self.worst_types() {
            let (name, ads) = (printable(self.instance.type_name(kind)), self.instance.edge_range(kind).len());
            table.push([name, ads.to_string(), estimate(value), self.share(value.mean)]);
        }
        table
    }

    /// In classes that double.
    fn by_degree(&self, title: &str) -> Table {
        let mut classes: BTreeMap<usize, (usize, f64)> = BTreeMap::new();
        for (kind, value) in self.instance.types().zip(&self.regret.profile.by_type) {
            let Some(bits) = self.instance.edge_range(kind).len().checked_ilog2() else { continue };
            let (types, regret) = classes.entry(1 << bits).or_default();
            *types += 1;
            *regret += value.mean;
        }
        let mut table = Table::new(title, ["ads", "types", "share"]);
        for (least, (types, regret)) in classes {
            table.push([span(least, 2 * least - 1), types.to_string(), self.share(regret)]);
        }
        table
    }
}

fn span(first: usize, last: usize) -> String {
    if first == last { first.to_string() } else { format!("{first} to {last}") }
}
