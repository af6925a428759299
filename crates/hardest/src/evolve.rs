//! One population under differential evolution.

use basin::{BoxBounds, ConstraintDescription, ConstraintSet, Constraints};
use basin::{ConstraintSolveError, CostFunction, De, DeMutation, Executor, PopulationProgress};
use cutloop_model::Stop;
use cutloop_model::generate::Random;

use crate::Error;
use crate::genes::{BOX, Size};
use crate::judge::Judge;

/// The range of the factor on a difference of two members.
const MUTATION: (f64, f64) = (0.4, 0.9);
/// A population has ended once its best ratio has fallen by less than this in so many generations.
const LEAST_GAIN: f64 = 1e-5;
const PATIENCE: usize = 15;

pub(crate) struct Landscape<'a> {
    judge: &'a Judge<'a>,
    size: Size,
    lower: Vec<f64>,
    upper: Vec<f64>,
    stop: &'a Stop,
}

impl CostFunction for Landscape<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, genes: &Vec<f64>) -> Result<f64, Error> {
        let scored = self.judge.score(self.size.decode(self.judge.quest, genes), self.stop)?;
        Ok(scored.map_or(f64::MAX, |scored| scored.ceiling()))
    }
}

impl Constraints for Landscape<'_> {
    type Set = ConstraintSet<BoxBounds<Vec<f64>>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new().with_bounds(BoxBounds::new(Some(&self.lower), Some(&self.upper)))
    }
}

impl<'a> Landscape<'a> {
    pub fn new(judge: &'a Judge<'a>, size: Size, stop: &'a Stop) -> Self {
        let [lower, upper] = [BOX.start(), BOX.end()].map(|&end| vec![end; size.genes()]);
        Self { judge, size, lower, upper, stop }
    }

    /// Evolves `members` for up to so many generations, and returns how many there were. `watch` sees the
    /// best genes and their ratio after each.
    pub fn evolve(
        self,
        members: Vec<Vec<f64>>,
        generations: usize,
        random: &mut Random,
        mut watch: impl FnMut(&[f64], f64),
    ) -> Result<usize, Error> {
        let solver = De::new(random.below(usize::MAX) as u64)
            .with_pop_size(members.len())
            .with_mutation(DeMutation::RandToBest1)
            .with_dither(MUTATION.0, MUTATION.1)
            .with_parallel_evaluation();
        let (stop, mut ratios) = (self.stop, Vec::new());
        let start = PopulationProgress::from_population(members);
        let mut stepper = Executor::new(self, solver, start).max_iter(u64::MAX).into_stepper().map_err(failure)?;
        while let Some((genes, ratio)) = stepper.state().best() {
            watch(genes, ratio);
            ratios.push(ratio);
            let has_ended = ratios.iter().rev().nth(PATIENCE).is_some_and(|earlier| earlier - ratio < LEAST_GAIN);
            if has_ended || ratios.len() >= generations || stop.requested() {
                break;
            }
            stepper.step().map_err(failure)?;
        }
        Ok(ratios.len().max(1))
    }
}

fn failure(error: ConstraintSolveError<Error>) -> Error {
    match error {
        ConstraintSolveError::Evaluation(error) => error,
        other => Error::Failed { cause: other.to_string(), so_far: None },
    }
}
