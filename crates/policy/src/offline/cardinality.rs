//! Maximum cardinality matching, on types and not on their arrivals, which are alike.
//!
//! A greedy pass matches scarce types to scarce ads first. Each arrival left over then gets one
//! breadth-first search. A search that fails has explored a region with no free ad and no way out,
//! which stays so, and is never entered again; all failures together cost one pass over the edges.

use cutloop_model::{AdId, Instance, TypeId};

use super::NONE;

const DEAD: u32 = u32::MAX;

#[derive(Clone)]
pub(super) struct Cardinality {
    /// Each type's ads, those of lowest degree first.
    neighbours: Vec<Vec<u32>>,
    /// The types, those of lowest degree first.
    order: Vec<u32>,
    /// Each type's arrivals that are not matched yet.
    waiting: Vec<u32>,
    /// The type that each ad is matched to.
    owners: Vec<u32>,
    /// How many of a type's first neighbours are known to be matched. Ads never become free again.
    cursors: Vec<usize>,
    /// The last search that reached each type, or `DEAD`.
    visits: Vec<u32>,
    /// How the search reached each type: from which type, and by which of its own ads.
    parents: Vec<(u32, u32)>,
    queue: Vec<u32>,
    /// The edges and types that the last sequence had it look at.
    pub looks: usize,
}

impl Cardinality {
    pub fn new(instance: &Instance) -> Self {
        let by_degree = |kind| {
            let mut ads: Vec<_> = instance.neighbours(kind).collect();
            ads.sort_by_key(|&ad| instance.edges_of_ad(ad).len());
            ads.into_iter().map(|ad| ad.index() as u32).collect()
        };
        let neighbours: Vec<Vec<u32>> = instance.types().map(by_degree).collect();
        let types = neighbours.len();
        let mut order: Vec<u32> = (0..types as u32).collect();
        order.sort_by_key(|&kind| neighbours[kind as usize].len());
        Self {
            neighbours,
            order,
            waiting: vec![0; types],
            owners: vec![NONE; instance.ad_count()],
            cursors: vec![0; types],
            visits: vec![0; types],
            parents: vec![(NONE, NONE); types],
            queue: Vec::with_capacity(types),
            looks: 0,
        }
    }

    /// The same without the head start, which favours the ads that few can use.
    pub fn in_given_order(mut self) -> Self {
        self.neighbours.iter_mut().for_each(|ads| ads.sort_unstable());
        self.order.sort_unstable();
        self
    }

    pub fn size(&mut self, sequence: &[(usize, TypeId)]) -> usize {
        self.waiting.fill(0);
        self.owners.fill(NONE);
        self.cursors.fill(0);
        self.visits.fill(0);
        self.looks = 2 * self.order.len();
        sequence.iter().for_each(|&(_, kind)| self.waiting[kind.index()] += 1);
        let mut size = 0;
        for rank in 0..self.order.len() {
            let kind = self.order[rank];
            while self.waiting[kind as usize] > 0
                && let Some(ad) = self.free_neighbour(kind)
            {
                self.owners[ad as usize] = kind;
                self.waiting[kind as usize] -= 1;
                size += 1;
            }
        }
        let mut search = 0;
        for rank in 0..self.order.len() {
            let kind = self.order[rank];
            for _ in 0..self.waiting[kind as usize] {
                search += 1;
                size += usize::from(self.visits[kind as usize] != DEAD && self.augment(kind, search));
            }
        }
        self.looks += self.cursors.iter().sum::<usize>();
        size
    }

    /// Those of the last sequence.
    pub fn matches(&self) -> impl Iterator<Item = (TypeId, AdId)> {
        let matched = self.owners.iter().enumerate().filter(|(_, owner)| **owner != NONE);
        matched.map(|(ad, &owner)| (TypeId::new(owner as usize), AdId::new(ad)))
    }

    #[inline]
    fn free_neighbour(&mut self, kind: u32) -> Option<u32> {
        let (ads, cursor) = (&self.neighbours[kind as usize], &mut self.cursors[kind as usize]);
        *cursor += ads[*cursor..].iter().take_while(|&&ad| self.owners[ad as usize] != NONE).count();
        ads.get(*cursor).copied()
    }

    /// Finds one more ad for `root`, all of whose neighbours are matched.
    fn augment(&mut self, root: u32, search: u32) -> bool {
        self.queue.clear();
        self.queue.push(root);
        self.visits[root as usize] = search;
        let mut head = 0;
        while let Some(&kind) = self.queue.get(head) {
            head += 1;
            self.looks += self.neighbours[kind as usize].len();
            for position in 0..self.neighbours[kind as usize].len() {
                let ad = self.neighbours[kind as usize][position];
                let owner = self.owners[ad as usize];
                if self.visits[owner as usize] >= search {
                    continue;
                }
                self.visits[owner as usize] = search;
                self.parents[owner as usize] = (kind, ad);
                if let Some(free) = self.free_neighbour(owner) {
                    self.shift(root, owner, free);
                    return true;
                }
                self.queue.push(owner);
            }
        }
        self.queue.iter().for_each(|&kind| self.visits[kind as usize] = DEAD);
        false
    }

    /// Gives `ad` to `kind`, and each ad on the way back to the type before.
    fn shift(&mut self, root: u32, mut kind: u32, mut ad: u32) {
        loop {
            self.owners[ad as usize] = kind;
            if kind == root {
                return;
            }
            (kind, ad) = self.parents[kind as usize];
        }
    }
}
