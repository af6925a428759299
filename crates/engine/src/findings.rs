//! What phases leave for later phases and for the policies, which ask for it by type.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::Arc;

use cutloop_model::Numbering;
use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::Decomposition;
use cutloop_policy::PriceTable;

/// The price of each ad at each stage in the dynamic LP without cuts. Ads are counts.
pub(crate) struct DualPrices {
    pub table: PriceTable,
    /// What they come from.
    pub multipliers: Arc<Multipliers>,
}

/// Multipliers of the static LP with cuts that each touch a single ad.
pub(crate) struct StarMultipliers {
    pub multipliers: Arc<Multipliers>,
    pub numbering: Numbering,
}

/// The subset cuts with the least bound of their own. Ads are counts.
pub(crate) struct Subsets(pub Arc<Decomposition>);

/// At most one value of each type.
#[derive(Default)]
pub(crate) struct Findings(HashMap<TypeId, Box<dyn Any + Send>>);

impl Findings {
    /// Leaves a value, in place of any earlier one of its type.
    pub fn put<T: Any + Send>(&mut self, value: T) {
        self.0.insert(TypeId::of::<T>(), Box::new(value));
    }

    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.get(&TypeId::of::<T>())?.downcast_ref()
    }

    pub fn take<T: Any>(&mut self) -> Option<T> {
        self.0.remove(&TypeId::of::<T>())?.downcast().ok().map(|value| *value)
    }
}
