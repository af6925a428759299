//! A hash that identifies an instance.

use sha2::{Digest, Sha256};

use crate::{AdId, Instance};

impl Instance {
    /// The SHA-256 of the names and numbers, in hexadecimal. Neither file layout nor numbering
    /// changes it: it is taken over the copies, if those are within the limits.
    pub fn fingerprint(&self) -> String {
        let copies_of = |ads: &mut dyn Iterator<Item = AdId>| ads.map(|ad| self.capacity(ad) as u64).sum::<u64>();
        let edge_ads = || self.edges().iter().map(|edge| edge.ad);
        let has_copies = self.spec().check_sizes(copies_of(&mut self.ads()), copies_of(&mut edge_ads())).is_ok();
        let repeats = |ad: AdId| if has_copies { self.capacity(ad) } else { 1 };
        let mut first_ids = vec![0];
        self.ads().for_each(|ad| first_ids.push(first_ids[ad.index()] + repeats(ad)));

        let mut hash = Sha256::new();
        let sizes = [self.stages(), self.type_count(), first_ids[self.ad_count()], edge_ads().map(repeats).sum()];
        let ids = |ad: AdId| first_ids[ad.index()]..first_ids[ad.index() + 1];
        let ends = self.edges().iter().flat_map(|edge| ids(edge.ad).flat_map(|id| [edge.kind.index(), id]));
        let capacities = self.ads().map(|ad| self.capacity(ad)).filter(|_| !has_copies);
        sizes.into_iter().chain(ends).chain(capacities).for_each(|number| hash.update((number as u64).to_le_bytes()));

        let rows = |varies: bool| 0..if varies { self.stages() } else { 1 };
        let varies = self.spec().probabilities_vary();
        hash.update([u8::from(varies)]);
        rows(varies).flat_map(|stage| self.probabilities(stage)).for_each(|value| hash.update(value.to_le_bytes()));
        let varies = !self.has_constant_weights();
        hash.update([u8::from(varies)]);
        for (weight, ad) in rows(varies).flat_map(|stage| self.weights(stage).iter().zip(edge_ads())) {
            ids(ad).for_each(|_| hash.update(weight.to_le_bytes()));
        }

        let ad_names = self.ads().flat_map(|ad| ids(ad).map(move |_| self.ad_name(ad)));
        for name in self.types().map(|kind| self.type_name(kind)).chain(ad_names) {
            hash.update((name.len() as u64).to_le_bytes());
            hash.update(name);
        }
        format!("{:x}", hash.finalize())
    }
}
