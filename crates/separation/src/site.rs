//! What the pair and biclique separators share: the numbers around one type at one stage.
//!
//! All their cuts span `L` stages. The first has a set of types `I`, and each later one a single
//! type `i_k`. With `c_last = 1` and `c_k = p(i_k)·c_{k+1}`, the violation of a set of ads `J` is
//!
//! ```text
//! Σ_k c_k·(y(i_k,J) − 1) + c_1·Σ_{i∈I} p(i)·(y(i,J) + L − 1 − a(J))
//! ```
//!
//! Since `y ≤ a`, an ad that no `i_k` uses can only lower it, and so can a type that uses no ad of
//! `J` whenever the cut is not implied by the LP's own rows. That leaves a small dense table.
//!
//! Where ads are counts, each copy has an equal share of its ad's `y` and `a`. The violation is
//! linear in the number of copies, so the best `J` of any size takes ads whole.

use cutloop_model::{AdId, Cut, Expression, Instance, Point, TypeId, count_dp};
use rayon::prelude::*;

use crate::Offers;

/// Smaller values of `y` are a solver's noise.
const SUPPORT: f64 = 1e-10;

/// A type of the first stage.
pub(crate) struct Early {
    pub kind: TypeId,
    /// `c_1·p`.
    pub scale: f64,
    /// `y − a` for each ad of the site.
    pub slack: Vec<f64>,
}

/// What the members of a set `J` are, where ads are counts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Grain {
    Ads,
    /// Single copies, up to two of an ad.
    Copies,
}

/// Some copies of an ad.
#[derive(Clone, Copy)]
struct Member {
    ad: AdId,
    copies: usize,
    /// Their share of the ad.
    share: f64,
}

impl Grain {
    fn members(self, ad: AdId, capacity: usize) -> impl Iterator<Item = Member> {
        let (copies, count) = if self == Self::Ads { (capacity, 1) } else { (1, capacity.min(2)) };
        std::iter::repeat_n(Member { ad, copies, share: copies as f64 / capacity as f64 }, count)
    }
}

pub(crate) struct Site<'a> {
    point: &'a Point,
    first_stage: usize,
    /// `i_k` and `c_k` for the stages after the first.
    later: Vec<(TypeId, f64)>,
    /// The ads that some `i_k` uses, largest gain first.
    members: Vec<Member>,
    /// `Σ_k c_k·y(i_k,j)` for each ad.
    pub gains: Vec<f64>,
    /// `Σ_k c_k`.
    pub cost: f64,
    /// `L − 1`.
    pub allowance: f64,
    pub early: Vec<Early>,
}

/// The ads that a type uses at a stage, with `y`.
pub(crate) fn support(point: &Point, kind: TypeId, stage: usize) -> impl Iterator<Item = (AdId, f64)> {
    let instance = point.instance();
    let used = instance.edges_of_type(kind).map(move |edge| (instance.edge(edge).ad, point.y(edge, stage)));
    used.filter(|&(_, y)| y > SUPPORT)
}

/// Each type that can arrive at a stage and uses one of `ads`: the type, the ad's position, and `y`.
pub(crate) fn users(point: &Point, ads: &[AdId], stage: usize) -> Vec<(TypeId, usize, f64)> {
    let instance = point.instance();
    let edges = ads
        .iter()
        .enumerate()
        .flat_map(|(position, &ad)| instance.edges_of_ad(ad).iter().map(move |&edge| (position, edge)));
    let users = edges.map(|(position, edge)| (instance.edge(edge).kind, position, point.y(edge, stage)));
    let mut users: Vec<_> =
        users.filter(|&(kind, _, y)| y > SUPPORT && instance.probability(kind, stage) > 0.0).collect();
    users.sort_by_key(|&(kind, ..)| kind);
    users
}

/// Each type that can arrive at each stage but the first, in parallel.
pub(crate) fn sites(instance: &Instance) -> impl ParallelIterator<Item = (TypeId, usize)> {
    let at = |stage| instance.period(stage).arrivals().iter().map(move |&(kind, _)| (kind, stage));
    (1..instance.stages()).into_par_iter().flat_map_iter(at)
}

/// Offers what `search` finds at each of those.
pub(crate) fn search_all(point: &Point, offers: &mut Offers, search: impl Fn(TypeId, usize) -> Vec<Cut> + Sync) {
    let open = sites(point.instance()).filter(|_| !offers.stop().requested());
    let cuts: Vec<Cut> = open.flat_map_iter(|(kind, stage)| search(kind, stage)).collect();
    cuts.into_iter().for_each(|cut| offers.cut(cut));
}

impl<'a> Site<'a> {
    /// The site whose later types are `kinds`, the last of them at `last_stage`. `None` if they use
    /// too few ads for a cut of that length.
    pub fn new(point: &'a Point, kinds: &[TypeId], last_stage: usize, grain: Grain) -> Option<Self> {
        let instance = point.instance();
        let first_stage = last_stage.checked_sub(kinds.len())?;
        let mut later: Vec<(TypeId, f64)> = kinds.iter().map(|&kind| (kind, 1.0)).collect();
        for k in (0..later.len() - 1).rev() {
            later[k].1 = later[k + 1].1 * instance.probability(later[k].0, first_stage + 1 + k);
        }
        let mut gains: Vec<(AdId, f64)> = Vec::new();
        for (&(kind, coefficient), stage) in later.iter().zip(first_stage + 1..) {
            for (ad, y) in support(point, kind, stage) {
                match gains.iter_mut().find(|known| known.0 == ad) {
                    Some(known) => known.1 += coefficient * y,
                    None => gains.push((ad, coefficient * y)),
                }
            }
        }
        if gains.iter().map(|&(ad, _)| instance.capacity(ad)).sum::<usize>() <= later.len() {
            return None;
        }
        let split = |(ad, gain): (AdId, f64)| {
            grain.members(ad, instance.capacity(ad)).map(move |member| (member, member.share * gain))
        };
        let mut gains: Vec<(Member, f64)> = gains.into_iter().flat_map(split).collect();
        gains.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (members, gains): (Vec<Member>, Vec<f64>) = gains.into_iter().unzip();
        let ads: Vec<AdId> = members.iter().map(|member| member.ad).collect();
        let early = |uses: &[(TypeId, usize, f64)]| {
            let mut slack: Vec<f64> =
                members.iter().map(|member| -member.share * point.a(member.ad, first_stage)).collect();
            uses.iter().for_each(|&(_, position, y)| slack[position] += members[position].share * y);
            Early { kind: uses[0].0, scale: later[0].1 * instance.probability(uses[0].0, first_stage), slack }
        };
        let early = users(point, &ads, first_stage).chunk_by(|a, b| a.0 == b.0).map(early).collect();
        let (cost, allowance) = (later.iter().map(|later| later.1).sum(), later.len() as f64);
        Some(Self { point, first_stage, later, members, gains, cost, allowance, early })
    }

    /// The size below which no set has two copies.
    pub fn fewest_members(&self) -> usize {
        if self.members.iter().any(|member| member.copies > 1) { 1 } else { 2 }
    }

    /// The positions of those of `ads` that it has.
    pub fn positions(&self, ads: &[AdId]) -> Vec<usize> {
        (0..self.members.len()).filter(|&position| ads.contains(&self.members[position].ad)).collect()
    }

    /// No set of ads is violated by more than this.
    pub fn ceiling(&self) -> f64 {
        self.gains.iter().sum::<f64>() - self.cost
            + self.allowance * self.early.iter().map(|early| early.scale).sum::<f64>()
    }

    /// What a type of the first stage adds to the violation of the ads at `positions`.
    pub fn term(&self, early: &Early, positions: &[usize]) -> f64 {
        early.scale * (self.allowance + positions.iter().map(|&position| early.slack[position]).sum::<f64>())
    }

    /// The violation with `I` empty.
    pub fn base(&self, positions: &[usize]) -> f64 {
        positions.iter().map(|&position| self.gains[position]).sum::<f64>() - self.cost
    }

    /// The best `I` for the ads at `positions`.
    pub fn best_types(&self, positions: &[usize]) -> impl Iterator<Item = &Early> {
        self.early.iter().filter(|early| self.term(early, positions) > 0.0)
    }

    /// The violation with the best `I`.
    pub fn violation(&self, positions: &[usize]) -> f64 {
        self.base(positions) + self.early.iter().map(|early| self.term(early, positions).max(0.0)).sum::<f64>()
    }

    /// The cut on all the site's ads, with every type that adds to its violation, if there is one. Once
    /// the ads are nearly used up, so does a type that uses none of them.
    pub fn widest_cut(&self) -> Option<Cut> {
        let instance = self.point.instance();
        let all: Vec<usize> = (0..self.members.len()).collect();
        let slack: Vec<f64> =
            self.members.iter().map(|member| -member.share * self.point.a(member.ad, self.first_stage)).collect();
        let are_scarce = self.allowance + slack.iter().sum::<f64>() > 0.0;
        let is_idle = |&kind: &TypeId| self.early.binary_search_by_key(&kind, |early| early.kind).is_err();
        let idle = |kind| Early {
            kind,
            scale: self.later[0].1 * instance.probability(kind, self.first_stage),
            slack: slack.clone(),
        };
        let idle: Vec<Early> = instance.types().take_while(|_| are_scarce).filter(is_idle).map(idle).collect();
        self.best_types(&all).next().map(|_| self.cut(&all, self.best_types(&all).chain(&idle)))
    }

    /// The cut for these ads and types, with its right-hand side from the count DP.
    pub fn cut<'b>(&self, positions: &[usize], types: impl IntoIterator<Item = &'b Early>) -> Cut {
        let instance = self.point.instance();
        let members = || positions.iter().map(|&position| self.members[position]);
        let mut lhs = Expression::new();
        let mut add_type = |kind, stage, coefficient: f64| {
            for (edge, share) in
                members().filter_map(|member| Some((instance.find_edge(kind, member.ad)?, member.share)))
            {
                lhs.add_y(edge, stage, share * coefficient);
            }
            instance.probability(kind, stage)
        };
        let mass: f64 = types.into_iter().map(|early| add_type(early.kind, self.first_stage, early.scale)).sum();
        let mut window = vec![(mass, self.later[0].1)];
        for (&(kind, coefficient), stage) in self.later.iter().zip(self.first_stage + 1..) {
            let probability = add_type(kind, stage, coefficient);
            window.push((probability, coefficient / probability));
        }
        let holding = -self.later[0].1 * mass;
        for member in members() {
            lhs.add_a(member.ad, self.first_stage, member.share * holding);
        }
        lhs.at_most(count_dp::right_hand_side(members().map(|member| member.copies).sum(), holding, &window))
    }
}
