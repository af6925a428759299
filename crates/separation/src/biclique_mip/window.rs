//! The types and ads that can be in a violated cut over some stages. Most cannot, and a bound shows that
//! in far less time than a solve would.

use cutloop_model::{AdId, Instance, Point, TypeId};

use crate::site::support;

/// A type that may be chosen at a stage.
#[derive(Clone)]
pub(super) struct Candidate {
    pub kind: TypeId,
    /// Its probability, or 1 at the last stage.
    pub chance: f64,
    /// Its bracket is at most this.
    pub most: f64,
    /// The ads that it uses, with `y`.
    uses: Vec<(AdId, f64)>,
}

impl Candidate {
    fn new(point: &Point, kind: TypeId, stage: usize, chance: f64) -> Self {
        let uses: Vec<_> = support(point, kind, stage).collect();
        Self { kind, chance, most: uses.iter().map(|used| used.1).sum(), uses }
    }

    pub fn y(&self, ad: AdId) -> f64 {
        self.uses.iter().find(|used| used.0 == ad).map_or(0.0, |used| used.1)
    }

    /// The most that its bracket is, after earlier stages that gain at most so much.
    fn bracket_after(&self, gain: f64) -> f64 {
        self.uses.iter().map(|used| used.1).sum::<f64>() - 1.0 + gain
    }

    /// The ads without which its bracket is not positive.
    fn needed_ads(&self) -> impl Iterator<Item = AdId> {
        self.uses.iter().filter(|used| used.1 >= self.most).map(|used| used.0)
    }
}

/// The cuts of one length that end with one type at one stage.
pub(super) struct Window {
    pub first_stage: usize,
    pub first: Vec<Candidate>,
    /// For each stage after the first. The last has one.
    pub later: Vec<Vec<Candidate>>,
    /// Those that a later candidate uses, in order. As `y ≤ a`, any other would only lower the violation.
    pub ads: Vec<AdId>,
    /// No cut is violated by more.
    pub ceiling: f64,
}

impl Window {
    /// `None` if no such cut is violated by more than `to_beat`.
    pub fn new(point: &Point, kind: TypeId, last_stage: usize, length: usize, to_beat: f64) -> Option<Self> {
        let first_stage = last_stage + 1 - length;
        let candidates = |stage: usize| {
            let arrivals = point.instance().period(stage).arrivals().iter();
            arrivals.map(|&(kind, chance)| Candidate::new(point, kind, stage, chance)).collect::<Vec<_>>()
        };
        let mut later: Vec<_> = (first_stage + 1..last_stage).map(candidates).collect();
        later.push(vec![Candidate::new(point, kind, last_stage, 1.0)]);
        let mut window = Self { first_stage, first: candidates(first_stage), later, ads: Vec::new(), ceiling: 0.0 };
        let mut count = usize::MAX;
        // Fewer candidates give lower ceilings, which force more ads in and so rule out more candidates.
        while window.candidate_count() < std::mem::replace(&mut count, window.candidate_count()) {
            window.lower_ceilings(point);
            if window.ceiling <= to_beat {
                return None;
            }
            window.drop_hopeless(point, to_beat);
        }
        Some(window)
    }

    /// Whether every violated cut has this ad.
    pub fn is_forced(&self, ad: AdId) -> bool {
        self.forced_ads().any(|forced| forced == ad)
    }

    fn forced_ads(&self) -> impl Iterator<Item = AdId> {
        self.later.last().into_iter().flatten().flat_map(Candidate::needed_ads)
    }

    fn candidate_count(&self) -> usize {
        self.first.len() + self.later.iter().map(Vec::len).sum::<usize>()
    }

    /// The most that each first bracket is in a cut that has these ads.
    fn first_brackets(&self, point: &Point, held: &[AdId]) -> impl Iterator<Item = f64> {
        let room = self.later.len() as f64 - held.iter().map(|&ad| point.a(ad, self.first_stage)).sum::<f64>();
        let bracket = move |candidate: &Candidate| room + held.iter().map(|&ad| candidate.y(ad)).sum::<f64>();
        self.first.iter().map(move |candidate| bracket(candidate).min(candidate.most).max(0.0))
    }

    fn lower_ceilings(&mut self, point: &Point) {
        self.ads = self.later.iter().flatten().flat_map(|candidate| &candidate.uses).map(|used| used.0).collect();
        self.ads.sort_unstable();
        self.ads.dedup();
        for candidate in &mut self.first {
            candidate.uses.retain(|used| self.ads.binary_search(&used.0).is_ok());
            candidate.most = candidate.most.min(candidate.uses.iter().map(|used| used.1).sum());
        }
        let forced: Vec<AdId> = self.forced_ads().collect();
        let brackets: Vec<f64> = self.first_brackets(point, &forced).collect();
        self.first.iter_mut().zip(brackets).for_each(|(candidate, most)| candidate.most = most);
        self.first.retain(|candidate| candidate.most > 0.0);
        self.ceiling = self.first.iter().map(|candidate| candidate.chance * candidate.most).sum();
        for candidates in &mut self.later {
            candidates.iter_mut().for_each(|candidate| candidate.most = candidate.bracket_after(self.ceiling));
            self.ceiling = candidates.iter().map(|candidate| candidate.chance * candidate.most).fold(0.0, f64::max);
        }
    }

    fn drop_hopeless(&mut self, point: &Point, to_beat: f64) {
        for stage in 0..self.later.len() {
            let has_hope = |candidate: &&Candidate| self.ceiling_with(point, stage, candidate) > to_beat;
            self.later[stage] = self.later[stage].iter().filter(has_hope).cloned().collect();
        }
    }

    /// The ceiling of the cuts with this candidate at one of the later stages.
    fn ceiling_with(&self, point: &Point, stage: usize, chosen: &Candidate) -> f64 {
        let mut held: Vec<AdId> = self.forced_ads().chain(chosen.needed_ads()).collect();
        held.sort_unstable();
        held.dedup();
        let mut gain =
            self.first_brackets(point, &held).zip(&self.first).map(|(most, first)| first.chance * most).sum();
        for (index, all) in self.later.iter().enumerate() {
            let candidates = if index == stage { std::slice::from_ref(chosen) } else { all };
            gain = candidates.iter().map(|one| one.chance * one.bracket_after(gain)).fold(0.0, f64::max);
        }
        gain
    }
}

/// The least ratio of the largest coefficient to the smallest, among the cuts of a length.
pub(super) fn least_range(instance: &Instance, last_stage: usize, length: usize) -> f64 {
    let likeliest = |stage| instance.period(stage).arrivals().iter().map(|arrival| arrival.1).fold(0.0, f64::max);
    (last_stage + 1 - length..last_stage).map(likeliest).product::<f64>().recip()
}
