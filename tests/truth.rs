//! Slow, plain answers that share no code with the product.

use std::collections::HashMap;
use std::sync::Arc;

use cutloop_model::{AdId, Cut, EdgeId, Expression, Instance, Point, TypeId};
use good_lp::{ProblemVariables, Solution, SolverModel, variable};

/// The best online value when assigning an edge earns `assign` and a free ad earns `hold`.
fn best_policy(instance: &Instance, assign: impl Fn(EdgeId, usize) -> f64, hold: impl Fn(AdId, usize) -> f64) -> f64 {
    let mut later = vec![0.0; 1 << instance.ad_count()];
    for stage in (0..instance.stages()).rev() {
        let value = |free: usize| {
            let mut total = later[free]
                + instance.ads().filter(|ad| free >> ad.index() & 1 == 1).map(|ad| hold(ad, stage)).sum::<f64>();
            for kind in instance.types() {
                let options = instance
                    .edges_of_type(kind)
                    .map(|edge| (edge, 1 << instance.edge(edge).ad.index()))
                    .filter(|(_, bit)| free & bit != 0);
                let p = instance.probability(kind, stage);
                total += options
                    .map(|(edge, bit)| assign(edge, stage) + p * (later[free ^ bit] - later[free]))
                    .fold(0.0, f64::max);
            }
            total
        };
        later = (0..later.len()).map(value).collect();
    }
    later[later.len() - 1]
}

pub fn optimum(instance: &Instance) -> f64 {
    best_policy(
        instance,
        |edge, stage| instance.probability(instance.edge(edge).kind, stage) * instance.weight(edge, stage),
        |_, _| 0.0,
    )
}

pub fn largest_value(instance: &Instance, lhs: &Expression) -> f64 {
    fn table<Id: Copy>(terms: &[(Id, usize, f64)], index: fn(Id) -> usize) -> impl Fn(Id, usize) -> f64 {
        let mut table = [[0.0; 8]; 64];
        terms.iter().for_each(|&(id, stage, coefficient)| table[index(id)][stage] += coefficient);
        move |id, stage| table[index(id)][stage]
    }
    best_policy(instance, table(lhs.y_terms(), EdgeId::index), table(lhs.a_terms(), AdId::index))
}

/// The dynamic LP as the paper writes it, with no availability columns, solved cold by CBC.
pub fn papers_lp(instance: &Instance, cuts: &[Arc<Cut>]) -> f64 {
    let mut variables = ProblemVariables::new();
    let y: Vec<_> =
        (0..instance.stages()).map(|_| variables.add_vector(variable().min(0), instance.edge_count())).collect();
    let z = |edge: EdgeId, stage: usize| instance.probability(instance.edge(edge).kind, stage) * y[stage][edge.index()];
    let matched = |ad, before: usize| {
        (0..before)
            .flat_map(|stage| instance.edges_of_ad(ad).iter().map(move |&edge| z(edge, stage)))
            .sum::<good_lp::Expression>()
    };
    let all = || {
        (0..instance.stages()).flat_map(|stage| (0..instance.edge_count()).map(move |edge| (EdgeId::new(edge), stage)))
    };
    let scale = 100.0 / instance.weight_scale();
    let objective: good_lp::Expression =
        all().map(|(edge, stage)| scale * instance.weight(edge, stage) * z(edge, stage)).sum();
    let mut model = variables.maximise(&objective).using(good_lp::coin_cbc);
    model.set_parameter("log", "0");
    for (edge, stage) in all() {
        model.add_constraint((y[stage][edge.index()] + matched(instance.edge(edge).ad, stage)).leq(1));
        model.add_constraint(
            instance
                .edges_of_type(instance.edge(edge).kind)
                .map(|edge| y[stage][edge.index()])
                .sum::<good_lp::Expression>()
                .leq(1),
        );
    }
    for cut in cuts {
        let on_y = cut.lhs.y_terms().iter().map(|&(edge, stage, coefficient)| coefficient * y[stage][edge.index()]);
        let on_a = cut.lhs.a_terms().iter().map(|&(ad, stage, coefficient)| coefficient * (1.0 - matched(ad, stage)));
        model.add_constraint(on_y.chain(on_a).sum::<good_lp::Expression>().leq(cut.rhs));
    }
    model.solve().unwrap().eval(&objective) / scale
}

/// The most violated right-star cut, over all sets of types.
pub fn worst_right_star(point: &Point) -> f64 {
    let instance = point.instance();
    let violation = |edges: &[EdgeId], set: usize| {
        let chosen = || edges.iter().enumerate().filter(move |(bit, _)| set >> bit & 1 == 1).map(|(_, &edge)| edge);
        let mass: f64 = chosen().map(|edge| instance.probability(instance.edge(edge).kind, 0)).sum();
        chosen().map(|edge| point.y(edge, 0)).sum::<f64>() - 1.0 + (1.0 - mass).powi(instance.stages() as i32)
    };
    let stars = instance.ads().map(|ad| instance.edges_of_ad(ad));
    stars.flat_map(|edges| (0..1 << edges.len()).map(move |set| violation(edges, set))).fold(0.0, f64::max)
}

/// The most violated two-stage cut, over all sets of ads and of types that `admits` by their sizes.
pub fn worst_biclique(point: &Point, admits: impl Fn(u32, u32) -> bool) -> f64 {
    let instance = point.instance();
    let mut worst: f64 = 0.0;
    for (stage, ads) in
        (1..instance.stages()).flat_map(|stage| (1..1usize << instance.ad_count()).map(move |ads| (stage, ads)))
    {
        let members = || instance.ads().filter(|ad| ads >> ad.index() & 1 == 1);
        let y = |kind, stage| {
            members().filter_map(|ad| instance.find_edge(kind, ad)).map(|edge| point.y(edge, stage)).sum::<f64>()
        };
        let free: f64 = members().map(|ad| point.a(ad, stage - 1)).sum();
        let last = instance
            .types()
            .filter(|&kind| instance.probability(kind, stage) > 0.0)
            .map(|kind| y(kind, stage))
            .fold(0.0, f64::max);
        let terms: Vec<f64> = instance
            .types()
            .map(|kind| instance.probability(kind, stage - 1) * (y(kind, stage - 1) + 1.0 - free))
            .collect();
        for types in (1..1usize << terms.len()).filter(|types| admits(ads.count_ones(), types.count_ones())) {
            worst = worst.max(
                last - 1.0
                    + terms
                        .iter()
                        .enumerate()
                        .filter(|(bit, _)| types >> bit & 1 == 1)
                        .map(|(_, term)| term)
                        .sum::<f64>(),
            );
        }
    }
    worst
}

/// The same for sets of any size, where the best types are those with a positive term.
pub fn worst_biclique_of_any_size(point: &Point) -> f64 {
    let instance = point.instance();
    let mut worst: f64 = 0.0;
    for stage in 1..instance.stages() {
        for ads in 1..1usize << instance.ad_count() {
            let is_member = |ad: AdId| ads >> ad.index() & 1 == 1;
            let y = |kind, stage| -> f64 {
                let edges = instance.edges_of_type(kind).filter(|&edge| is_member(instance.edge(edge).ad));
                edges.map(|edge| point.y(edge, stage)).sum()
            };
            let free: f64 = instance.ads().filter(|&ad| is_member(ad)).map(|ad| point.a(ad, stage - 1)).sum();
            let term = |kind| instance.probability(kind, stage - 1) * (y(kind, stage - 1) + 1.0 - free).max(0.0);
            let last = instance.types().map(|kind| y(kind, stage)).fold(0.0, f64::max);
            worst = worst.max(last - 1.0 + instance.types().map(term).sum::<f64>());
        }
    }
    worst
}

/// The best matching of a sequence, by trying every set of ads.
pub fn best_matching(instance: &Instance, sequence: &[(usize, TypeId)]) -> f64 {
    let mut best = vec![0.0; 1 << instance.ad_count()];
    for &(stage, kind) in sequence {
        for used in (0..best.len()).rev() {
            for edge in instance.edges_of_type(kind).filter(|&edge| used >> instance.edge(edge).ad.index() & 1 == 1) {
                best[used] = f64::max(
                    best[used],
                    best[used ^ 1 << instance.edge(edge).ad.index()] + instance.weight(edge, stage),
                );
            }
        }
    }
    best[best.len() - 1]
}

/// The `y` of every deterministic policy, by stage and edge. Ads may be counts.
pub fn all_policies(instance: &Instance) -> Vec<Vec<f64>> {
    type Chances = std::collections::BTreeMap<Vec<u32>, f64>;
    let mut policies = vec![(Vec::new(), Chances::from([(instance.capacities().to_vec(), 1.0)]))];
    for stage in 0..instance.stages() {
        let mut longer = Vec::new();
        for (y, before) in policies {
            let offset = y.len();
            let mut partial = vec![([y, vec![0.0; instance.edge_count()]].concat(), before.clone())];
            for ((left, &chance), kind) in
                before.iter().flat_map(|state| instance.types().map(move |kind| (state, kind)))
            {
                let undecided = partial.clone();
                for edge in instance.edges_of_type(kind).filter(|&edge| left[instance.edge(edge).ad.index()] > 0) {
                    let mut after = left.clone();
                    after[instance.edge(edge).ad.index()] -= 1;
                    for (mut y, mut chances) in undecided.clone() {
                        y[offset + edge.index()] += chance;
                        *chances.entry(left.clone()).or_default() -= chance * instance.probability(kind, stage);
                        *chances.entry(after.clone()).or_default() += chance * instance.probability(kind, stage);
                        partial.push((y, chances));
                    }
                }
            }
            partial.iter_mut().for_each(|(_, chances)| chances.retain(|_, chance| *chance > 1e-12));
            longer.append(&mut partial);
        }
        policies = longer;
    }
    policies.into_iter().map(|(y, _)| y).collect()
}

/// The dimension of the affine hull of some points; −1 for none.
pub fn affine_dimension<'a>(points: impl Iterator<Item = &'a Vec<f64>>) -> i64 {
    let mut orthonormal: Vec<Vec<f64>> = Vec::new();
    for point in points {
        let mut rest = [&point[..], &[1.0]].concat();
        for unit in &orthonormal {
            let along = dot(&rest, unit);
            rest.iter_mut().zip(unit).for_each(|(rest, unit)| *rest -= along * unit);
        }
        let length = dot(&rest, &rest).sqrt();
        if length > 1e-7 {
            orthonormal.push(rest.iter().map(|entry| entry / length).collect());
        }
    }
    orthonormal.len() as i64 - 1
}

pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| first * second).sum()
}

/// The value of taking the largest surplus over `price`, given the stage, what is left and the ad.
/// Surpluses within `tie` are tied.
pub fn priced_policy(instance: &Instance, tie: f64, price: &dyn Fn(usize, &[u32], AdId) -> f64) -> f64 {
    let (mut chances, mut value) = (HashMap::from([(instance.capacities().to_vec(), 1.0)]), 0.0);
    for stage in 0..instance.stages() {
        for (left, chance) in std::mem::take(&mut chances) {
            let units = |edge: EdgeId| f64::from(left[instance.edge(edge).ad.index()]);
            let surplus = |edge: EdgeId| instance.weight(edge, stage) - price(stage, &left, instance.edge(edge).ad);
            let mut stays = chance;
            for kind in instance.types() {
                let free = || {
                    instance.edges_of_type(kind).filter(|&edge| units(edge) > 0.0 && instance.weight(edge, stage) > 0.0)
                };
                let best = free().map(surplus).fold(0.0, f64::max);
                let tied: Vec<EdgeId> = free().filter(|&edge| surplus(edge) >= best - tie).collect();
                for &edge in &tied {
                    let tickets = units(edge) / tied.iter().copied().map(units).sum::<f64>();
                    let (flow, mut after) = (chance * instance.probability(kind, stage) * tickets, left.clone());
                    after[instance.edge(edge).ad.index()] -= 1;
                    *chances.entry(after).or_default() += flow;
                    value += flow * instance.weight(edge, stage);
                    stays -= flow;
                }
            }
            *chances.entry(left).or_default() += stays;
        }
    }
    value
}

/// The expected offline matching, over every sequence.
pub fn offline(instance: &Instance) -> f64 {
    let mut sequences = vec![(1.0, Vec::new())];
    for stage in 0..instance.stages() {
        let nobody = 1.0 - instance.probabilities(stage).iter().sum::<f64>();
        let mut longer = Vec::new();
        for (chance, sequence) in sequences {
            let with = |kind| (chance * instance.probability(kind, stage), [&sequence[..], &[(stage, kind)]].concat());
            longer.extend(instance.types().map(with));
            longer.push((chance * nobody, sequence));
        }
        sequences = longer;
    }
    sequences.iter().map(|(chance, sequence)| chance * best_matching(instance, sequence)).sum()
}
