//! The policy of Borodin, Karavasilis and Pankratov.

use cutloop_model::generate::Random;
use cutloop_model::{AdId, EdgeId, Instance};

use crate::{Player, Policy, Turn};

/// Takes the free ad that the fewest arrivals so far could use, whatever it pays. A tie goes to the first ad.
#[derive(Clone, Debug)]
pub struct MinDegree {
    /// Those arrivals, for each ad.
    degrees: Vec<u32>,
}

impl MinDegree {
    /// The policy for an instance.
    pub fn new(instance: &Instance) -> Self {
        Self { degrees: vec![0; instance.ad_count()] }
    }
}

impl Policy for MinDegree {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(self.clone())
    }

    fn portable_player(&self) -> Option<Box<dyn Player + Send + '_>> {
        Some(Box::new(self.clone()))
    }
}

impl Player for MinDegree {
    fn reset(&mut self, _: &mut Random) {
        self.degrees.fill(0);
    }

    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        let weights = turn.instance().weights(turn.stage());
        let mut count = |ad: AdId| {
            self.degrees[ad.index()] += 1;
            self.degrees[ad.index()]
        };
        let paying = turn.options().filter(|(edge, _)| weights[edge.index()] > 0.0);
        paying.map(|(edge, ad)| (count(ad), edge)).min().map(|(_, edge)| edge)
    }
}
