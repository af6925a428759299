//! The shares of a run's work that its estimates get, in nanoseconds of one core by a model.

/// A gradient of the subsets at effort 1.
const GRADIENT: f64 = 2e8;
/// Beyond this many the shares stop growing, as the errors are by then far below the gap.
const MOST_GRADIENTS: f64 = 80.0;
/// No estimate gets more than this share of the time that is left.
const SHARE_OF_TIME: f64 = 0.2;

/// What a piece of work gets: a share of the subsets' work so far, but at least so much.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    of_subsets: f64,
    least: f64,
}

impl Share {
    /// The estimate of a rung's policy.
    pub const QUICK: Self = Self { of_subsets: 0.01, least: 5e7 };
    /// The estimate of a policy that may be the best.
    pub const LEADER: Self = Self { of_subsets: 0.1, least: 1.6e9 };
    /// The same where there is no dynamic LP to spend anything on.
    pub const SOLE_LEADER: Self = Self { of_subsets: 0.0, least: 1e10 };
    /// Any other estimate.
    pub const OTHER: Self = Self { of_subsets: 0.012, least: 1.5e8 };
    pub const DELIVERY: Self = Self { of_subsets: 0.002, least: 5e7 };
    pub const HINDSIGHT: Self = Self { of_subsets: 0.1, least: 1e9 };

    /// The same share, where the user has asked for no more than is there already.
    pub fn hurried(self) -> Self {
        Self { least: Self::QUICK.least, ..self }
    }

    /// After this many gradients at effort 1, with so many seconds left.
    pub fn work(self, gradients: f64, seconds_left: f64) -> f64 {
        let in_time = SHARE_OF_TIME * seconds_left * 1e9 * rayon::current_num_threads() as f64;
        let counted = gradients.min(MOST_GRADIENTS);
        self.least.max(self.of_subsets * GRADIENT * counted).min(in_time.max(Self::QUICK.least))
    }
}
