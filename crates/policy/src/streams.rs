//! The one table of random streams, so that nothing is fitted on the samples that judge it.

use std::ops::Range;

use cutloop_model::generate::Random;

/// The sample numbers that each purpose has room for.
const ROOM: usize = 1 << 28;
/// The streams below this one generate instances.
const FIRST_STREAM: u64 = 1 << 32;

/// What a sample is taken for.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    /// The value of a policy, or of the offline matching.
    Estimate,
    /// Choosing a control variate's coefficient.
    Pilot,
    /// The hindsight bound. Its own pilot is the last number before these.
    Hindsight,
    /// The shares of the offline matching that some policies follow.
    OfflineShares,
}

impl Purpose {
    /// The numbers of its samples.
    pub const fn samples(self) -> Range<usize> {
        let first = self as usize * ROOM;
        first..first + ROOM - 1
    }
}

/// What a sample's random numbers decide.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stream {
    Arrivals,
    /// A policy's own choices.
    Coins,
    RareArrivals,
    /// Whether edges succeed.
    Luck,
}

impl Stream {
    /// That of one sample of a seed.
    pub fn of(self, seed: u64, sample: usize) -> Random {
        Random::new(seed, FIRST_STREAM + self.number(sample as u64))
    }

    fn number(self, sample: u64) -> u64 {
        let all_samples = Purpose::OfflineShares.samples().end as u64 + 1;
        match self {
            Self::Arrivals => 2 * sample,
            Self::Coins => 2 * sample + 1,
            Self::RareArrivals => 2 * all_samples + sample,
            Self::Luck => 3 * all_samples + sample,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_two_uses_share_a_stream() {
        let purposes = [Purpose::Estimate, Purpose::Pilot, Purpose::Hindsight, Purpose::OfflineShares];
        let mut seen = HashSet::new();
        for Range { start, end } in purposes.map(Purpose::samples) {
            for stream in [Stream::Arrivals, Stream::Coins, Stream::RareArrivals, Stream::Luck] {
                assert!(
                    [start, start + 1, end - 1, end].iter().all(|&sample| seen.insert(stream.number(sample as u64)))
                );
            }
        }
    }
}
