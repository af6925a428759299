//! What can be wrong with an instance.

/// Why an instance is not valid.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InstanceError {
    /// A size is past one of the [`limits`](crate::limits).
    #[error("{what}: {size} is past the limit of {limit}")]
    #[non_exhaustive]
    TooLarge {
        /// What was counted.
        what: &'static str,
        /// How many there are.
        size: u64,
        /// How many are accepted.
        limit: u64,
    },
    /// A value is wrong.
    #[error("{place}: {cause}")]
    #[non_exhaustive]
    Invalid {
        /// The key that holds it, such as `edges[3].weight`.
        place: String,
        /// What is wrong with it.
        cause: String,
    },
}

impl InstanceError {
    /// Says that a size counts the copies of ads.
    pub(crate) fn among_copies(self) -> Self {
        let Self::TooLarge { what, size, limit } = self else { return self };
        let what = match what {
            "ads" => "ads, counting capacity",
            "edges" => "edges, counting capacity",
            "(types + ads) × stages" => "(types + ads) × stages, counting capacity",
            _ => "edges × stages, counting capacity",
        };
        Self::TooLarge { what, size, limit }
    }
}

pub(crate) fn invalid(place: impl Into<String>, cause: impl Into<String>) -> InstanceError {
    InstanceError::Invalid { place: place.into(), cause: cause.into() }
}
