//! The policy of Borodin, Karavasilis and Pankratov.

use cutloop_model::generate::Random;
use cutloop_model::{AdId, EdgeId, Instance};

use crate::Turn;
use crate::rule::Rule;

/// Takes the free ad that the fewest arrivals so far could use, whatever it pays. A tie goes to the first ad.
#[derive(Clone, Debug)]
pub struct MinDegree {
    /// Those arrivals for each ad, where it is its own player.
    pub(crate) degrees: Vec<u32>,
}

impl MinDegree {
    /// The policy for an instance.
    pub fn new(instance: &Instance) -> Self {
        Self { degrees: vec![0; instance.ad_count()] }
    }

    pub(crate) fn choose_by(degrees: &mut [u32], turn: &Turn) -> Option<EdgeId> {
        let weights = turn.instance().weights(turn.stage());
        let mut count = |ad: AdId| {
            degrees[ad.index()] = degrees[ad.index()].saturating_add(1);
            degrees[ad.index()]
        };
        let paying = turn.options().filter(|(edge, _)| weights[edge.index()] > 0.0);
        paying.map(|(edge, ad)| (count(ad), edge)).min().map(|(_, edge)| edge)
    }
}

impl Rule for MinDegree {
    type Memory<'a> = Vec<u32>;

    fn begin(&self, degrees: &mut Vec<u32>, _: &mut Random) {
        degrees.clear();
        degrees.resize(self.degrees.len(), 0);
    }

    fn choose(&self, degrees: &mut Vec<u32>, turn: &mut Turn) -> Option<EdgeId> {
        Self::choose_by(degrees, turn)
    }

    fn save(&self, degrees: &Vec<u32>) -> Vec<f64> {
        degrees.iter().map(|&degree| degree.into()).collect()
    }

    fn restore(&self, degrees: &mut Vec<u32>, _: &Instance, saved: &[f64]) -> Option<()> {
        (saved.len() == degrees.len()).then(|| *degrees = saved.iter().map(|&degree| degree as u32).collect())
    }
}
