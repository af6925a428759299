//! The baselines of the literature, each from its definition.

mod balance;
mod lp_rounding;
mod manshadi;
mod min_degree;
mod shares;
mod swor;

pub use balance::Balance;
pub use lp_rounding::LpRounding;
pub use manshadi::Manshadi;
pub use min_degree::MinDegree;
pub use shares::OfflineShares;
pub use swor::Swor;
