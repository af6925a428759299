//! The gate between a separator and the LP: the subset DP gives each cut's true right-hand side.

use cutloop_model::subset_dp::{ORACLE_ADS, ORACLE_STATES, States, tightest_rhs};
use cutloop_model::{Cut, Instance, Relaxation, Stop};

use crate::Offer;

/// A claim this close to the truth, relative to the coefficients, differs only by rounding. It is
/// raised to the truth, so nothing invalid passes.
const ROUNDING: f64 = 1e-9;

/// How far a separator's right-hand sides are believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trust {
    /// Every cut is checked, and one that is too wide to check is refused.
    Checked,
    /// Every cut that can be checked is, and the others pass marked as unproven.
    UncheckedIfWide,
    /// The family is proved valid, as the built-in ones are.
    Proved,
    /// The same, but every cut that can be checked is.
    ProvedIfWide,
}

/// A cut that may enter the LP.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Vetted {
    /// The cut, with its largest coefficient near 1.
    pub cut: Cut,
    /// False if it was let in unchecked.
    pub is_proven: bool,
}

/// Why a cut is kept out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// It names no variable of the relaxation, or has a number that is not finite.
    #[error("malformed cut: {0}")]
    Malformed(String),
    /// Some policy breaks it.
    #[error("invalid cut: its claimed right-hand side is {claimed}, but the true one is {truth}")]
    #[non_exhaustive]
    Invalid {
        /// The right-hand side that the separator gave.
        claimed: f64,
        /// The value that the best policy for this left-hand side reaches.
        truth: f64,
    },
    /// It touches this many ads, which is more than the oracle takes.
    #[error(
        "a cut on {0} ads is too wide to check, as the limit is {ORACLE_ADS}; give its right-hand side and set \
         `allow-unchecked = true` to use it, and the bound is then not certified"
    )]
    TooWide(usize),
}

/// Checks an offer and completes its right-hand side. `None` if stopped.
pub fn vet(
    instance: &Instance,
    relaxation: Relaxation,
    offer: &Offer,
    trust: Trust,
    stop: &Stop,
) -> Result<Option<Vetted>, Refusal> {
    if let Some(cause) = offer.lhs.misfit(instance, relaxation) {
        return Err(Refusal::Malformed(cause));
    }
    if let Some(rhs) = offer.rhs.filter(|rhs| !rhs.is_finite()) {
        return Err(Refusal::Malformed(format!("the right-hand side is {rhs}")));
    }
    let lhs = offer.lhs.clone().at_most(0.0).lhs;
    let ads = lhs.ads(instance);
    let is_wide = States::count_of(instance, &ads) > ORACLE_STATES as f64;
    let (rhs, is_proven) = match (offer.rhs, trust) {
        (Some(claimed), Trust::Proved) => (claimed, true),
        (Some(claimed), Trust::ProvedIfWide) if is_wide => (claimed, true),
        (Some(claimed), Trust::UncheckedIfWide) if is_wide => (claimed, false),
        _ if is_wide => return Err(Refusal::TooWide(ads.iter().map(|&ad| instance.capacity(ad)).sum())),
        (claimed, _) => {
            let spread = (relaxation == Relaxation::Static).then(|| lhs.spread_over_stages(instance));
            let Some(truth) = tightest_rhs(instance, spread.as_ref().unwrap_or(&lhs), stop) else { return Ok(None) };
            let claimed = claimed.unwrap_or(truth);
            if claimed < truth - ROUNDING * lhs.norm() {
                return Err(Refusal::Invalid { claimed, truth });
            }
            (claimed.max(truth), true)
        }
    };
    Ok(Some(Vetted { cut: lhs.at_most(rhs).rescaled(), is_proven }))
}
