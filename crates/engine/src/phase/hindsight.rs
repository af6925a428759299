//! The hindsight phase, whose bound is statistical and so stays apart from the certified ones.

use std::sync::atomic::{AtomicUsize, Ordering};

use cutloop_hindsight::Hindsight;
use cutloop_model::{Instance, Relaxation};

use super::{Needs, Phase, Recipe};
use crate::error::{Cause, Failure};
use crate::regret;
use crate::run::Run;
use crate::settings::Amount;
use crate::standing::timed;
use crate::summary::Ending;

/// The work of all sequences together, if their number is not given, and the range of that number.
/// An effort below 1 takes its share of the work.
const WORK: f64 = 1.6e8;
const SEQUENCES: std::ops::RangeInclusive<usize> = 10..=32;
/// Above this work for one sequence, or this memory, there are none unless they are asked for.
const MOST_WORK: f64 = 4e8;
const MOST_BYTES: f64 = 1e9;

pub(crate) struct HindsightBound {
    sequences: Amount<usize>,
    budget: f64,
    seed: u64,
}

impl HindsightBound {
    pub fn build(Recipe { settings, .. }: Recipe) -> Result<Box<dyn Phase>, Cause> {
        let budget = WORK * settings.effort.min(1.0);
        Ok(Box::new(Self { sequences: settings.hindsight, budget, seed: settings.seed }))
    }
}

impl Phase for HindsightBound {
    fn relaxation(&self) -> Relaxation {
        Relaxation::Dynamic
    }

    fn needs(&self, _: &Instance) -> Needs {
        Needs::default()
    }

    fn run(&mut self, run: &mut Run) -> Result<Ending, Failure> {
        let (regret, table_seconds) = timed(|| regret::of(run));
        let Some(regret) = regret else {
            if run.stopped().is_none() {
                run.note("no hindsight bound, as it needs the subset separator on an instance of this size".into())?;
            }
            return Ok(Ending::NotSearched);
        };
        let hindsight = Hindsight::new(&regret);
        let work = hindsight.work();
        let sequences = match self.sequences {
            Amount::Given(sequences) => sequences,
            Amount::Measured if work > MOST_WORK || hindsight.bytes() > MOST_BYTES => {
                run.note("no hindsight bound, as it would take long (--hindsight N asks for one)".into())?;
                return Ok(Ending::NotSearched);
            }
            Amount::Measured => ((self.budget / work) as usize).clamp(*SEQUENCES.start(), *SEQUENCES.end()),
        };
        let (progress, done) = (run.progress(), AtomicUsize::new(0));
        let tell = || progress.at_step("sequences", done.fetch_add(1, Ordering::Relaxed) + 1, sequences);
        let (bound, seconds) = timed(|| hindsight.bound(sequences, self.seed, &run.stop, tell));
        run.summary.hindsight = bound;
        run.summary.seconds.insert(run.phase_name().into(), table_seconds + seconds);
        Ok(run.stopped().unwrap_or(Ending::Solved))
    }
}
