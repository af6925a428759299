//! The instances that a phase or a policy is made for. Each says so once, and is not built for any other.

use cutloop_model::Instance;

#[derive(Clone, Copy, Default)]
pub(crate) enum Scope {
    #[default]
    Any,
    /// No edge can fail.
    SureEdges,
    /// Each edge takes one unit of one ad, for sure.
    Matching,
    /// Matching, with data that does not vary over time.
    StationaryMatching,
    /// Matching, with one unit of each ad.
    SingleUnits,
}

impl Scope {
    pub fn covers(self, instance: &Instance) -> bool {
        self.lack(instance).is_none()
    }

    /// What it needs, if the instance does not have that.
    pub fn lack(self, instance: &Instance) -> Option<&'static str> {
        match self {
            Self::Any => None,
            Self::SureEdges => instance.has_chances().then_some("edges that cannot fail"),
            _ if !instance.is_matching() => Some("an instance without bundles, units or chances"),
            Self::Matching => None,
            Self::StationaryMatching => (!instance.is_stationary()).then_some("data that does not vary over time"),
            Self::SingleUnits => instance.has_capacities().then_some("an instance without capacities"),
        }
    }
}
