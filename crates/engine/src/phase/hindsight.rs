//! The hindsight phase, whose bound is statistical and so stays apart from the certified ones.

use std::sync::atomic::{AtomicUsize, Ordering};

use cutloop_hindsight::Hindsight;
use cutloop_model::{Instance, Relaxation};

use super::{Needs, Phase, Recipe};
use crate::budget::Share;
use crate::error::{Cause, Failure};
use crate::regret;
use crate::run::Run;
use crate::settings::Amount;
use crate::standing::timed;
use crate::summary::Ending;

/// The nanoseconds of a unit of a sequence's work.
const UNIT: f64 = 25.0;
/// The number of sequences, if it is not given. Where their share of the work affords fewer than the
/// first, or one takes more than this memory, there are none. The pilot costs as much as two.
const SEQUENCES: std::ops::RangeInclusive<usize> = 4..=32;
const PILOT: usize = 2;
const MOST_BYTES: f64 = 1e9;

pub(crate) struct HindsightBound {
    sequences: Amount<usize>,
    seed: u64,
}

impl HindsightBound {
    pub fn build(Recipe { settings, .. }: Recipe) -> Result<Box<dyn Phase>, Cause> {
        Ok(Box::new(Self { sequences: settings.hindsight, seed: settings.seed }))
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
        if run.problem.instance().has_chances() {
            run.note("no hindsight bound, as edges can fail".into())?;
            return Ok(Ending::NotSearched);
        }
        let (regret, table_seconds) = timed(|| regret::of(run));
        let Some(regret) = regret else {
            if run.stopped().is_none() {
                run.note("no hindsight bound, as it needs the subset separator on an instance of this size".into())?;
            }
            return Ok(Ending::NotSearched);
        };
        let hindsight = Hindsight::new(&regret);
        let affordable =
            ((run.work_for(Share::HINDSIGHT) / (UNIT * hindsight.work().max(1.0))) as usize).saturating_sub(PILOT);
        let sequences = match self.sequences {
            Amount::Given(sequences) => sequences,
            Amount::Measured if affordable < *SEQUENCES.start() || hindsight.bytes() > MOST_BYTES => {
                run.note("no hindsight bound, as it would take long (--hindsight N asks for one)".into())?;
                return Ok(Ending::NotSearched);
            }
            Amount::Measured => affordable.min(*SEQUENCES.end()),
        };
        let (progress, done) = (run.progress(), AtomicUsize::new(0));
        let tell = || progress.at_step("sequences", done.fetch_add(1, Ordering::Relaxed) + 1, sequences);
        let (bound, seconds) = timed(|| hindsight.bound(sequences, self.seed, &run.stop, tell));
        run.summary.hindsight = bound;
        run.summary.seconds.insert(run.phase_name().into(), table_seconds + seconds);
        Ok(run.stopped().unwrap_or(Ending::Solved))
    }
}
