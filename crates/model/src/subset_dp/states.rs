//! The states of a set of ads: how much is left of each.

use crate::{AdId, Instance};

/// Numbers the vectors of counts, with the first ad as the lowest digit. Where every capacity is 1,
/// a state is a bit mask of the free ads.
///
/// A capacity above what all stages together can take is cut down to that.
#[derive(Clone, Debug)]
pub struct States {
    /// For each ad, what one unit of it adds to a state; then the number of states.
    strides: Vec<usize>,
    are_masks: bool,
}

/// What a success of an edge takes of a set's ads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Move {
    /// The position of each ad, in order, with its units.
    pub takes: Vec<(usize, usize)>,
    /// What that takes off a state; 0 if no state allows it.
    pub stride: usize,
    is_possible: bool,
}

impl States {
    /// The states of these ads. Their [count](Self::count_of) has to fit in memory.
    pub fn new(instance: &Instance, ads: &[AdId]) -> Self {
        let mut strides = vec![1usize];
        for (position, &ad) in ads.iter().enumerate() {
            strides.push(strides[position].saturating_mul(levels(instance, ad)));
        }
        Self { strides, are_masks: ads.iter().all(|&ad| levels(instance, ad) == 2) }
    }

    /// How many states these ads have, however many that is.
    pub fn count_of(instance: &Instance, ads: &[AdId]) -> f64 {
        ads.iter().map(|&ad| levels(instance, ad) as f64).product()
    }

    /// How many states there are.
    #[inline]
    pub fn count(&self) -> usize {
        self.strides[self.ads()]
    }

    /// How many ads there are.
    #[inline]
    pub fn ads(&self) -> usize {
        self.strides.len() - 1
    }

    /// The state in which nothing is used.
    #[inline]
    pub fn full(&self) -> usize {
        self.count() - 1
    }

    /// The state in which so much of each ad is used.
    #[inline]
    pub fn after(&self, used: impl Iterator<Item = usize>) -> usize {
        self.full() - used.zip(&self.strides).map(|(used, stride)| used * stride).sum::<usize>()
    }

    /// What a match to the ad at `position` takes off a state. Past the last ad, it is the count.
    #[inline]
    pub fn stride(&self, position: usize) -> usize {
        self.strides[position]
    }

    /// How much of the ad at `position` is left in a state.
    #[inline]
    pub fn left(&self, state: usize, position: usize) -> usize {
        state % self.strides[position + 1] / self.strides[position]
    }

    /// Whether anything is left of it.
    #[inline]
    pub fn is_free(&self, state: usize, position: usize) -> bool {
        if self.are_masks { state >> position & 1 == 1 } else { self.left(state, position) > 0 }
    }

    /// How much of it is used.
    #[inline]
    pub fn used(&self, state: usize, position: usize) -> usize {
        self.left(self.full() - state, position)
    }

    /// How many counts it can have.
    #[inline]
    pub fn levels(&self, position: usize) -> usize {
        self.strides[position + 1] / self.strides[position]
    }

    /// Whether enough is left for a move.
    #[inline]
    pub fn allows(&self, state: usize, taken: &Move) -> bool {
        if self.are_masks {
            return taken.is_possible && state & taken.stride == taken.stride;
        }
        taken.takes.iter().all(|&(position, units)| self.left(state, position) >= units)
    }

    /// The move that takes so many units of the ads at some positions.
    pub fn move_of(&self, takes: Vec<(usize, usize)>) -> Move {
        let is_possible = takes.iter().all(|&(position, units)| units < self.levels(position));
        let strides = takes.iter().filter(|_| is_possible).map(|&(position, units)| units * self.stride(position));
        Move { stride: strides.sum(), is_possible, takes }
    }

    /// A bit for each position whose ad is free.
    #[inline]
    pub fn free_ads(&self, state: usize) -> usize {
        if self.are_masks { state } else { (0..self.ads()).map(|ad| usize::from(self.is_free(state, ad)) << ad).sum() }
    }

    /// Whether every ad has capacity 1.
    #[inline]
    pub fn are_masks(&self) -> bool {
        self.are_masks
    }
}

fn levels(instance: &Instance, ad: AdId) -> usize {
    1 + instance.capacity(ad).min(instance.stages() * instance.most_units(ad))
}
