//! Indices that must not be swapped for one another.

use serde::{Deserialize, Serialize};

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(u32);

        impl $name {
            /// The item at `index`, counted from 0.
            #[inline]
            pub fn new(index: usize) -> Self {
                Self(u32::try_from(index).unwrap_or(u32::MAX))
            }

            /// The position, counted from 0.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type! {
    /// An impression type.
    TypeId
}
index_type! {
    /// An ad. One of capacity `b` has `b` consecutive ids, unless ads are numbered as counts.
    AdId
}
index_type! {
    /// An edge. Edges are numbered by type, then by ad.
    EdgeId
}
