//! One PDHG iteration on the edges of a range of ads.
//!
//! Each row and column is weighed by its mass `m`, the expected arrivals of its type in its
//! block, so that multipliers are prices and the steps depend only on the ad and the block:
//!
//! ```text
//! ŷ = max(0, y + τ·(w − λ − μ − Σ_later m·μ))      r = 2ŷ − y
//! μ̂ = max(0, μ + σ·(r + Σ_earlier m·r − 1))
//! ```
//!
//! The sums run over all edges of the ad. They stand in for the availability, whose chain of
//! equations would ruin the conditioning if it were kept as a variable.

use std::ops::Range;

use fearless_simd::{Simd, SimdBase};

use super::lanes::{Lanes, Real, Slot, accumulate};

/// How one iteration moves: `x ← next·x̂ + current·x + anchor·x₀`.
#[derive(Clone, Copy)]
pub(super) struct Blend {
    pub next: f64,
    pub current: f64,
    pub anchor: f64,
}

/// Squared distances of `x̂` in the norm of the steps.
#[derive(Clone, Copy, Default)]
pub(super) struct Distance {
    pub from_current: f64,
    pub from_anchor: f64,
}

/// Variables with the anchor that Halpern's iteration pulls them toward.
#[derive(Clone, Default)]
pub(super) struct Anchored<T> {
    pub current: Vec<T>,
    pub anchor: Vec<T>,
}

impl<T: Copy> Anchored<T> {
    pub fn new(current: Vec<T>) -> Self {
        Self { anchor: current.clone(), current }
    }

    pub fn restart(&mut self) {
        self.anchor.copy_from_slice(&self.current);
    }
}

/// A cut's coefficient on one variable of an ad.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub cut: usize,
    /// Within the ad's rows for `y`; within one row for `a`.
    pub slot: Slot,
    pub coefficient: f64,
    /// The coefficient over the variable's mass.
    pub per_mass: f64,
}

pub(super) struct Ad {
    /// Its rows in the shard.
    pub edges: Range<usize>,
    pub y_entries: Vec<Entry>,
    pub a_entries: Vec<Entry>,
}

/// The ads that one thread takes at a time, with all that it writes.
pub(super) struct Shard<R> {
    pub ads: Vec<Ad>,
    /// The type of each edge.
    pub kinds: Vec<usize>,
    /// A row for each edge, or one vector for each if weights do not vary.
    pub weights: Vec<Lanes<R>>,
    pub y: Anchored<Lanes<R>>,
    pub mu: Anchored<Lanes<R>>,
    /// A row for each ad: τ, σ, and `Σ m·μ` over its edges.
    pub primal_steps: Vec<Lanes<R>>,
    pub dual_steps: Vec<Lanes<R>>,
    pub rents: Vec<Lanes<R>>,
    /// `Σ r` for each type, and each cut's left-hand side at `r`.
    pub type_loads: Vec<Lanes<R>>,
    pub cut_loads: Vec<f64>,
    /// The rows of one ad: first its net weights, then `r`.
    pub scratch: Vec<Lanes<R>>,
    pub primal_distance: Distance,
    pub dual_distance: Distance,
}

/// What all shards read.
pub(super) struct Shared<'a, R> {
    pub masses: &'a [Lanes<R>],
    pub own_shares: &'a [Lanes<R>],
    pub type_prices: &'a [Lanes<R>],
    pub cut_prices: &'a [f64],
    pub blend: Blend,
    /// Dual steps are multiplied by this, and primal steps divided.
    pub balance: f64,
}

/// A variable's move in one vector of blocks.
struct Mover<S: Simd, R: Real> {
    simd: S,
    next: R::Vector<S>,
    current: R::Vector<S>,
    anchor: R::Vector<S>,
    zero: R::Vector<S>,
    /// The sums of a [`Distance`] for each vector of a row, before the steps divide them.
    squares: Vec<[Lanes<R>; 2]>,
}

impl<S: Simd, R: Real> Mover<S, R> {
    #[inline(always)]
    fn new(simd: S, blend: Blend, width: usize) -> Self {
        Self {
            simd,
            next: Lanes::<R>::splat(blend.next).load(simd),
            current: Lanes::<R>::splat(blend.current).load(simd),
            anchor: Lanes::<R>::splat(blend.anchor).load(simd),
            zero: Lanes::<R>::default().load(simd),
            squares: vec![Default::default(); width],
        }
    }

    /// Projects `x + change`, blends it into `x`, and returns the blend and the reflection.
    #[inline(always)]
    fn advance<const MEASURE: bool>(
        &mut self,
        k: usize,
        x: &mut Lanes<R>,
        x0: &Lanes<R>,
        change: R::Vector<S>,
        mass: R::Vector<S>,
    ) -> [R::Vector<S>; 2] {
        let (old, start) = (x.load(self.simd), x0.load(self.simd));
        let new = (old + change).max(self.zero);
        if MEASURE {
            let [current, anchor] = &mut self.squares[k];
            current.store(current.load(self.simd) + mass * (new - old) * (new - old));
            anchor.store(anchor.load(self.simd) + mass * (new - start) * (new - start));
        }
        let blended = self.next * new + self.current * old + self.anchor * start;
        x.store(blended);
        [blended, new + new - old]
    }

    #[inline(always)]
    fn drain_into(&mut self, distance: &mut Distance, step: impl Fn(usize) -> Lanes<R>) {
        let (mut from_current, mut from_anchor) = (self.zero, self.zero);
        for (k, sums) in self.squares.iter_mut().enumerate() {
            let ([current, anchor], step) = (std::mem::take(sums), step(k).load(self.simd));
            from_current += current.load(self.simd) / step;
            from_anchor += anchor.load(self.simd) / step;
        }
        distance.from_current += Lanes(from_current.to_array()).sum();
        distance.from_anchor += Lanes(from_anchor.to_array()).sum();
    }
}

/// Steps `y` and `μ` of a shard, and leaves the loads for the step of `λ` and `π`.
#[inline(always)]
pub(super) fn step<S: Simd, R: Real, const MEASURE: bool>(simd: S, shard: &mut Shard<R>, shared: &Shared<R>) {
    let width = shared.own_shares.len();
    let row = |index: usize| index * width..index * width + width;
    let (primal_scale, dual_scale) = (R::of(1.0 / shared.balance), R::of(shared.balance));
    let one = Lanes::<R>::splat(1.0).load(simd);
    let weights_vary = shard.weights.len() > shard.kinds.len();
    let used = &mut vec![Lanes::<R>::default(); width][..width];
    let mut mover = Mover::<S, R>::new(simd, shared.blend, if MEASURE { width } else { 0 });
    shard.type_loads.fill(Lanes::default());
    shard.cut_loads.fill(0.0);
    (shard.primal_distance, shard.dual_distance) = Default::default();

    for (index, ad) in shard.ads.iter().enumerate() {
        let scratch = &mut shard.scratch[..ad.edges.len() * width];
        // Without cuts or varying weights, an edge's weight stays in a register.
        let is_plain = !weights_vary && ad.y_entries.is_empty();
        if weights_vary {
            scratch.copy_from_slice(&shard.weights[ad.edges.start * width..ad.edges.end * width]);
        } else if !is_plain {
            for (position, weight) in shard.weights[ad.edges.clone()].iter().enumerate() {
                scratch[row(position)].fill(*weight);
            }
        }
        let rent = &mut shard.rents[row(index)][..width];
        ad.y_entries.iter().for_each(|entry| entry.slot.add(scratch, -shared.cut_prices[entry.cut] * entry.per_mass));
        ad.a_entries.iter().for_each(|entry| entry.slot.add(rent, -shared.cut_prices[entry.cut] * entry.coefficient));
        accumulate::<S, R, true>(simd, rent, shared.own_shares);

        let steps = &shard.primal_steps[row(index)][..width];
        used.fill(Lanes::default());
        for (position, edge) in ad.edges.clone().enumerate() {
            let (kind, r) = (shard.kinds[edge], &mut scratch[row(position)][..width]);
            let (y, y0) = (&mut shard.y.current[row(edge)][..width], &shard.y.anchor[row(edge)][..width]);
            let (mu, lambda) = (&shard.mu.current[row(edge)][..width], &shared.type_prices[row(kind)][..width]);
            let (masses, load) = (&shared.masses[row(kind)][..width], &mut shard.type_loads[row(kind)][..width]);
            let weight = shard.weights[edge].load(simd);
            for k in 0..width {
                let net = if is_plain { weight } else { r[k].load(simd) };
                let surplus = net - lambda[k].load(simd) - mu[k].load(simd) - rent[k].load(simd);
                let (change, mass) = (steps[k].load(simd) * primal_scale * surplus, masses[k].load(simd));
                let [_, reflected] = mover.advance::<MEASURE>(k, &mut y[k], &y0[k], change, mass);
                let (loaded, taken) = (load[k].load(simd) + reflected, used[k].load(simd) + mass * reflected);
                r[k].store(reflected);
                load[k].store(loaded);
                used[k].store(taken);
            }
        }
        if MEASURE {
            mover.drain_into(&mut shard.primal_distance, |k| steps[k]);
        }
        accumulate::<S, R, false>(simd, used, shared.own_shares);

        ad.y_entries.iter().for_each(|entry| shard.cut_loads[entry.cut] += entry.coefficient * entry.slot.get(scratch));
        ad.a_entries
            .iter()
            .for_each(|entry| shard.cut_loads[entry.cut] += entry.coefficient * (1.0 - entry.slot.get(used)));
        let steps = &shard.dual_steps[row(index)][..width];
        rent.fill(Lanes::default());
        for (position, edge) in ad.edges.clone().enumerate() {
            let (mu, mu0) = (&mut shard.mu.current[row(edge)][..width], &shard.mu.anchor[row(edge)][..width]);
            let (masses, r) = (&shared.masses[row(shard.kinds[edge])][..width], &scratch[row(position)][..width]);
            for k in 0..width {
                let excess = r[k].load(simd) + used[k].load(simd) - one;
                let (change, mass) = (steps[k].load(simd) * dual_scale * excess, masses[k].load(simd));
                let [blended, _] = mover.advance::<MEASURE>(k, &mut mu[k], &mu0[k], change, mass);
                let charged = rent[k].load(simd) + mass * blended;
                rent[k].store(charged);
            }
        }
        if MEASURE {
            mover.drain_into(&mut shard.dual_distance, |k| steps[k]);
        }
    }
}

/// Steps `λ` by the loads of all shards. `steps` has one for each type, before the balance.
#[inline(always)]
pub(super) fn step_types<S: Simd, R: Real, const MEASURE: bool>(
    simd: S,
    prices: &mut Anchored<Lanes<R>>,
    shards: &[Shard<R>],
    masses: &[Lanes<R>],
    steps: &[f64],
    blend: Blend,
    balance: f64,
) -> Distance {
    let mut distance = Distance::default();
    let mut mover = Mover::<S, R>::new(simd, blend, usize::from(MEASURE));
    let width = masses.len() / steps.len().max(1);
    let spare = Lanes::<R>::splat(-1.0).load(simd);
    for (kind, &step) in steps.iter().enumerate() {
        let scaled = R::of(step * balance);
        for (k, mass) in (kind * width..).zip(&masses[kind * width..][..width]) {
            let mut excess = spare;
            for shard in shards {
                excess += shard.type_loads[k].load(simd);
            }
            mover.advance::<MEASURE>(0, &mut prices.current[k], &prices.anchor[k], excess * scaled, mass.load(simd));
        }
        if MEASURE {
            mover.drain_into(&mut distance, |_| Lanes::splat(step));
        }
    }
    distance
}
