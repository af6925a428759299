//! The page of one run, or of several overlaid.

use cutloop_engine::{RoundRecord, Summary};
use cutloop_store::{Result, StoredRun};
use indexmap::IndexSet;

use crate::chart::{Chart, GREY, Line, Mark};
use crate::text::{UNCERTIFIED, bracket, estimated_bracket, number, policy_table, work};
use crate::{Page, RegretView, Table, ladder};

/// Ads whose prices are drawn.
const PRICE_LINES: usize = 30;
/// Points on each of those lines.
const PRICE_POINTS: usize = 100;
const POLICY_COLOUR: usize = GREY;

struct Runs<'a> {
    runs: &'a [StoredRun],
    /// Every phase, in order. With one run a phase has a colour; with several, a run does.
    phases: IndexSet<&'a str>,
}

/// The page of one run, or of several overlaid.
pub fn of_runs(runs: &[StoredRun]) -> Result<Page> {
    let all = Runs { runs, phases: runs.iter().flat_map(|run| &run.rounds).map(|record| &*record.phase).collect() };
    let mut page = Page::new(&match runs {
        [run] => format!("cutloop: {}", run.summary.as_ref().map_or(run.label(), |summary| summary.name.clone())),
        _ => format!("cutloop: {} runs", runs.len()),
    });
    (0..runs.len()).for_each(|index| all.introduce(&mut page, index));
    page.section("The bound", vec![all.overview("round")?, all.overview("second")?]);
    page.section("The bracket", all.brackets()?.into_iter().chain(all.ladder()?).collect());
    page.section("Each phase on its own scale", all.phase_charts()?);
    page.section("Cuts, time and prices", [all.cuts()?, all.time()?].into_iter().chain(all.prices()?).collect());
    for (run, summary) in all.summaries() {
        page.table(&phase_table(&all.label(run, "Phases"), summary));
        if !summary.brackets.is_empty() {
            page.table(&ladder::table(&all.label(run, "The ladder"), summary));
        }
        if !summary.policies.is_empty() {
            page.table(&policy_table(&all.label(run, "Policies"), summary));
        }
    }
    for (index, run) in runs.iter().enumerate() {
        run.delivery()?.iter().try_for_each(|delivery| page.delivery(delivery, |text| all.label(index, text)))?;
    }
    (0..runs.len()).try_for_each(|index| all.locate_gap(&mut page, index))?;
    Ok(page)
}

impl<'a> Runs<'a> {
    fn summaries(&self) -> impl Iterator<Item = (usize, &'a Summary)> + use<'a> {
        self.runs.iter().enumerate().filter_map(|(index, run)| Some((index, run.summary.as_ref()?)))
    }

    /// Among several runs, a text says which it is about by the run's number.
    fn label(&self, run: usize, text: &str) -> String {
        if self.runs.len() == 1 { text.into() } else { format!("{text} [{}]", run + 1) }
    }

    fn colour(&self, run: usize, phase: &str) -> usize {
        if self.runs.len() == 1 { self.phases.get_index_of(phase).unwrap_or(POLICY_COLOUR) } else { run }
    }

    fn line(&self, run: usize, records: &[RoundRecord], points: Vec<(f64, f64)>) -> Line {
        let name = if self.runs.len() == 1 {
            records[0].phase.clone()
        } else {
            format!("[{}] {}", run + 1, self.runs[run].label())
        };
        let label =
            if records.iter().all(|record| record.certified) { name } else { format!("{name} ({UNCERTIFIED})") };
        Line { label, colour: self.colour(run, &records[0].phase), points }
    }

    fn introduce(&self, page: &mut Page, index: usize) {
        let run = &self.runs[index];
        let prefix = if self.runs.len() == 1 { String::new() } else { format!("[{}] {}: ", index + 1, run.label()) };
        let Some(summary) = &run.summary else {
            return page.paragraph(
                "warning",
                &format!("{prefix}The run did not finish. These are the rounds that it completed."),
            );
        };
        page.paragraph(
            if summary.certified { "lead" } else { "lead warning" },
            &format!("{prefix}{}", bracket(summary)),
        );
        estimated_bracket(summary).iter().chain(&work(summary)).for_each(|line| page.paragraph("", line));
        page.paragraph("", &format!("{}; status {}.", summary.instance, summary.status));
        summary.notes.iter().for_each(|note| page.paragraph("", note));
        summary.error.iter().for_each(|error| page.paragraph("warning", error));
    }

    fn ladder(&self) -> Result<Option<Chart>> {
        let line = |(run, summary)| ladder::gaps(summary, self.label(run, "certified gap"), run);
        let lines: Vec<Line> = self.summaries().filter_map(line).collect();
        (!lines.is_empty()).then(|| Chart::lines("Gap by second", ["seconds", "gap, %"], &lines)).transpose()
    }

    fn locate_gap(&self, page: &mut Page, run: usize) -> Result<()> {
        let Some(regret) = RegretView::of(&self.runs[run])? else { return Ok(()) };
        let title = |text: &str| self.label(run, text);
        page.section(&title("Where the gap is"), regret.charts(title, run)?.into());
        page.paragraph("", &regret.introduction());
        regret.tables(title).iter().for_each(|table| page.table(table));
        Ok(())
    }

    /// Each phase of each run, with the round before it.
    fn stretches(&self) -> Vec<(usize, usize, Option<&'a RoundRecord>, &'a [RoundRecord])> {
        let mut stretches = Vec::new();
        for (index, run) in self.runs.iter().enumerate() {
            let mut start: usize = 0;
            for records in run.rounds.chunk_by(|a, b| a.phase == b.phase) {
                stretches.push((index, start, start.checked_sub(1).map(|before| &run.rounds[before]), records));
                start += records.len();
            }
        }
        stretches
    }

    fn overview(&self, axis: &str) -> Result<Chart> {
        let line = |(run, start, before, records): (usize, usize, Option<&RoundRecord>, &[RoundRecord])| {
            let rounds = (start - usize::from(before.is_some())..).zip(before.into_iter().chain(records));
            self.line(
                run,
                records,
                rounds
                    .map(|(count, record)| (if axis == "round" { count as f64 } else { record.elapsed }, record.bound))
                    .collect(),
            )
        };
        let mut lines: Vec<Line> = self.stretches().into_iter().map(line).collect();
        let end = lines.iter().flat_map(|line| &line.points).map(|point| point.0).fold(0.0, f64::max);
        if let ([_], Some((_, best))) =
            (self.runs, self.summaries().next().and_then(|(_, summary)| summary.best_policy()))
        {
            lines.push(Line {
                label: "best policy".into(),
                colour: POLICY_COLOUR,
                points: vec![(0.0, best.mean), (end, best.mean)],
            });
        }
        Chart::lines(&format!("Bound by {axis}"), [&format!("{axis}s, all phases"), "bound"], &lines)
    }

    fn phase_charts(&self) -> Result<Vec<Chart>> {
        let stretches: Vec<_> = self.stretches().into_iter().filter(|(.., records)| records[0].round > 0).collect();
        let mut charts = Vec::new();
        for (phase, axis) in self.phases.iter().flat_map(|phase| [(phase, "round"), (phase, "second")]) {
            let line = |&(run, _, before, records): &(usize, usize, Option<&RoundRecord>, &[RoundRecord])| {
                let began = before.map_or(0.0, |record| record.elapsed);
                let place = |record: &RoundRecord| {
                    let bound = record.own_bound.unwrap_or(record.bound);
                    (if axis == "round" { record.round as f64 } else { record.elapsed - began }, bound)
                };
                self.line(
                    run,
                    records,
                    before.map(|record| (0.0, record.bound)).into_iter().chain(records.iter().map(place)).collect(),
                )
            };
            let lines: Vec<Line> =
                stretches.iter().filter(|(.., records)| records[0].phase == *phase).map(line).collect();
            if !lines.is_empty() {
                charts.push(Chart::lines(
                    &format!("{phase}: bound by {axis}"),
                    [&format!("{axis}s"), "bound"],
                    &lines,
                )?);
            }
        }
        Ok(charts)
    }

    /// For one run, every bound and policy; for several, the two ends of each bracket.
    fn brackets(&self) -> Result<Vec<Chart>> {
        let mut marks = Vec::new();
        for (run, summary) in self.summaries() {
            let first = marks.len();
            let mut add = |name: &str, value: f64, stderr: f64| {
                marks.push(Mark {
                    label: self.label(run, name),
                    colour: self.colour(run, name),
                    value,
                    error: 2.0 * stderr,
                    text: number(value),
                });
            };
            for (name, &bound) in
                summary.bounds.iter().filter(|(_, bound)| self.runs.len() == 1 || Some(**bound) == summary.upper_bound)
            {
                let is_certified = summary.phases.get(name).is_none_or(|phase| phase.certified);
                add(&if is_certified { name.clone() } else { format!("{UNCERTIFIED}: {name}") }, bound, 0.0);
            }
            summary.exact.into_iter().for_each(|exact| add("optimum", exact, 0.0));
            summary.hindsight.iter().for_each(|value| add("hindsight (statistical)", value.mean, value.stderr));
            let best = summary.best_policy().map(|(name, _)| name);
            let policies = summary
                .policies
                .iter()
                .filter(|(name, _)| self.runs.len() == 1 || Some(*name) == best)
                .map(|(name, value)| (&**name, value));
            summary
                .offline
                .iter()
                .map(|value| ("offline", value))
                .chain(policies)
                .for_each(|(name, value)| add(name, value.mean, value.stderr));
            marks[first..].sort_by(|a, b| b.value.total_cmp(&a.value));
        }
        let axis = "reward; bars are ± 2 standard errors";
        let mut charts = vec![Chart::rows("The bracket", axis, &marks, false)?];
        // Beside the loose bounds, error bars are too short to see.
        if let ([_], Some((_, summary))) = (self.runs, self.summaries().next())
            && let Some((bound, (_, best))) = summary.upper_bound.zip(summary.best_policy())
        {
            let reach = (bound - best.mean).abs().max(8.0 * best.stderr);
            marks.retain(|mark| (best.mean - reach..=bound + reach / 2.0).contains(&mark.value));
            charts.push(Chart::rows("Close to the optimum", axis, &marks, false)?);
        }
        Ok(charts)
    }

    fn bars(&self, values: impl Fn(&Summary) -> Vec<(String, &str, f64, String)>) -> Vec<Mark> {
        let marks = self.summaries().flat_map(|(run, summary)| {
            values(summary).into_iter().map(move |(label, phase, value, text)| Mark {
                label: self.label(run, &label),
                colour: self.colour(run, phase),
                value,
                error: 0.0,
                text,
            })
        });
        marks.collect()
    }

    fn cuts(&self) -> Result<Chart> {
        let marks = self.bars(|summary| {
            let phases = summary.phases.iter().filter(|(_, phase)| phase.rounds > 0);
            phases
                .map(|(name, phase)| {
                    (
                        name.clone(),
                        &**name,
                        phase.cuts_added as f64,
                        format!("{} ({})", phase.cuts_added, phase.cuts_binding),
                    )
                })
                .collect()
        });
        Chart::rows("Cuts by family", "added (still binding)", &marks, true)
    }

    fn time(&self) -> Result<Chart> {
        let marks = self.bars(|summary| {
            let simulation = ("evaluation".into(), "", summary.evaluation_seconds.values().sum::<f64>());
            let phases = summary.seconds.iter().map(|(name, &seconds)| (name.clone(), &**name, seconds));
            phases
                .chain([simulation])
                .map(|(label, phase, seconds)| (label, phase, seconds, format!("{:.2} s", seconds.abs())))
                .collect()
        });
        Chart::rows("Where the time went", "seconds", &marks, true)
    }

    fn prices(&self) -> Result<Option<Chart>> {
        let mut lines = Vec::new();
        for (index, run) in self.runs.iter().enumerate() {
            lines.extend(run.price_sample(PRICE_LINES.div_ceil(self.runs.len()))?.into_iter().map(|prices| {
                let is_drawn = |stage: usize| {
                    stage.is_multiple_of(prices.len().div_ceil(PRICE_POINTS)) || stage + 1 == prices.len()
                };
                let points = prices
                    .iter()
                    .enumerate()
                    .filter(|(stage, _)| is_drawn(*stage))
                    .map(|(stage, &price)| (stage as f64, price));
                Line { label: String::new(), colour: index, points: points.collect() }
            }));
        }
        (!lines.is_empty())
            .then(|| Chart::lines("Prices over stages, for a sample of ads", ["stage", "dual price"], &lines))
            .transpose()
    }
}

fn phase_table(title: &str, summary: &Summary) -> Table {
    let mut table = Table::new(
        title,
        ["phase", "bound", "rounds", "cuts added", "binding", "seconds", "ending", "subsets", "own bound", "warning"],
    );
    for (name, phase) in &summary.phases {
        let bound = summary.bounds.get(name).map(|bound| number(*bound)).unwrap_or_default();
        let counts = [phase.rounds, phase.cuts_added, phase.cuts_binding].map(|count| count.to_string());
        let seconds = summary.seconds.get(name).map(|seconds| format!("{seconds:.2}")).unwrap_or_default();
        let rest = [
            seconds,
            phase.ending.in_words().into(),
            phase.subsets.map(|sizes| sizes.to_string()).unwrap_or_default(),
            phase.own_bound.map(number).unwrap_or_default(),
            if phase.certified { String::new() } else { UNCERTIFIED.into() },
        ];
        table.push([name.clone(), bound].into_iter().chain(counts).chain(rest));
    }
    table.without_empty_columns()
}
