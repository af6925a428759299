//! Properties on seeded general instances: uneven and zero probabilities, weights of many scales,
//! capacities, and data that varies over time.

use std::sync::Arc;

use cutloop_model::certificate::{Claim, Multipliers, Proof};
use cutloop_model::decomposition::{Decomposition, Knots, SubsetCut};
use cutloop_model::generate::{Random, small_general};
use cutloop_model::subset_dp::tightest_rhs;
use cutloop_model::{AdId, Cut, EdgeId, Expression, Instance, Point, Relaxation, Schedule, Stop, bound, format};
use cutloop_separation::{Biclique, BicliqueExact, Offers, Pair, RightStar, Separator};
use cutloop_solver::{Clp, Goal, Master, first_order};
use cutloop_subset::{Rounds, Settings};
use proptest::prelude::*;

use crate::common::{Scratch, assert_close, number, seeded};
use crate::truth;

fn instance(seed: u64) -> Arc<Instance> {
    Arc::new(small_general(seed).unwrap())
}

fn vertex(instance: &Arc<Instance>, relaxation: Relaxation) -> Point {
    let mut master = Clp::new(Arc::clone(instance), relaxation).unwrap();
    master.solve(&[], &Goal::default()).unwrap();
    master.point()
}

fn cuts(separator: &mut dyn Separator, point: &Point) -> Vec<Arc<Cut>> {
    let mut offers = Offers::new(1e-9, Stop::default());
    separator.separate(point, &mut offers).unwrap();
    offers.into_list().into_iter().map(|offer| Arc::new(offer.lhs.at_most(offer.rhs.unwrap()))).collect()
}

fn worst(separator: &mut dyn Separator, point: &Point) -> f64 {
    cuts(separator, point).iter().map(|cut| point.violation(cut)).fold(0.0, f64::max)
}

#[test]
fn every_cut_of_every_separator_is_valid_and_violated() {
    let (mut counts, mut long_windows) = ([0; 4], 0);
    for instance in (0..60).map(instance) {
        let separators: [&mut dyn Separator; 4] =
            [&mut RightStar::default(), &mut Pair::default(), &mut Biclique::default(), &mut BicliqueExact::default()];
        for (separator, count) in separators.into_iter().zip(&mut counts) {
            let is_static = separator.relaxation() == Relaxation::Static;
            if is_static && !instance.is_stationary() {
                continue;
            }
            let point = vertex(&instance, separator.relaxation());
            for cut in cuts(separator, &point) {
                let lhs = if is_static { cut.lhs.spread_over_stages(&instance) } else { cut.lhs.clone() };
                assert!(tightest_rhs(&instance, &lhs, &Stop::default()).unwrap() <= cut.rhs + 1e-13, "{cut:?}");
                assert!(point.violation(&cut) > 0.0, "{cut:?}");
                *count += 1;
                long_windows += usize::from(cut.lhs.window().len() > 2);
            }
        }
    }
    assert!(
        counts.iter().all(|&count| count > 50) && long_windows > 20,
        "too few cuts to tell: {counts:?}, {long_windows}"
    );
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_subset_dp_agrees_with_brute_force(seed: u64) {
        let (instance, mut random) = (instance(seed), Random::new(seed, 9));
        prop_assume!(instance.edge_count() > 0);
        let mut lhs = Expression::new();
        for _ in 0..25 {
            lhs.add_y(EdgeId::new(random.below(instance.edge_count())), random.below(instance.stages()), random.unit() - 0.3);
            lhs.add_a(AdId::new(random.below(instance.ad_count())), random.below(instance.stages()), 0.3 * random.unit() - 0.2);
        }
        prop_assert!((tightest_rhs(&instance, &lhs, &Stop::default()).unwrap() - truth::largest_value(&instance, &lhs)).abs() < 1e-12);
        assert_close(cutloop_policy::exact::value(&instance, &Stop::default()).unwrap(), truth::optimum(&instance), 1e-12);
    }

    #[test]
    fn exact_separators_agree_with_brute_force(seed: u64) {
        let instance = instance(seed);
        let point = vertex(&instance, Relaxation::Dynamic);
        let all = truth::worst_biclique(&point, |_, _| true);
        prop_assert!((worst(&mut Pair::default(), &point) - truth::worst_biclique(&point, |ads, types| (ads, types) == (2, 1))).abs() < 1e-8);
        prop_assert!((worst(&mut BicliqueExact::default(), &point) - all).abs() < 1e-8);
        if instance.is_stationary() {
            let point = vertex(&instance, Relaxation::Static);
            prop_assert!((worst(&mut RightStar::default(), &point) - truth::worst_right_star(&point)).abs() < 1e-8);
        }
    }

    #[test]
    fn any_multipliers_certify_a_valid_bound(seed: u64, size in 0.0..1.0f64) {
        let (instance, mut random) = (instance(seed), Random::new(seed, 9));
        let optimum = truth::optimum(&instance);
        let families: [&mut dyn Separator; 2] = [&mut Biclique::default(), &mut RightStar::default()];
        for separator in families.into_iter().take(1 + usize::from(instance.is_stationary())) {
            let relaxation = separator.relaxation();
            let cuts = cuts(separator, &vertex(&instance, relaxation));
            // Near the best multipliers the bound has the least room to be wrong.
            let best = Clp::new(Arc::clone(&instance), relaxation).unwrap().solve(&cuts, &Goal::default()).unwrap().multipliers;
            let mut shake = |value: f64| value + size.powi(4) * instance.weight_scale() * (random.unit() - 0.5);
            let types = best.types.iter().map(|&price| shake(price)).collect();
            let price = |cut| best.cuts.iter().find(|priced| Arc::ptr_eq(&priced.1, cut)).map_or(0.0, |priced| priced.0);
            let multipliers = Multipliers::new(relaxation, types, &cuts, cuts.iter().map(|cut| shake(price(cut))));
            let bound = bound::certify(&instance, &multipliers);
            prop_assert!(bound >= optimum);
            prop_assert!(relaxation == Relaxation::Static || bound >= truth::papers_lp(&instance, &cuts) * (1.0 - 1e-7));
            assert_close(cutloop_verify::verify(&instance, &Claim::new("any", bound, Proof::Multipliers(multipliers.into()))).unwrap(), bound, 1e-8);
        }
    }

    #[test]
    fn both_masters_agree_with_a_cold_solve_as_cuts_come_and_go(seed: u64) {
        let instance = instance(seed);
        prop_assume!(instance.edge_count() > 0);
        let all = cuts(&mut Biclique::default(), &vertex(&instance, Relaxation::Dynamic));
        let some: Vec<_> = all.iter().step_by(2).cloned().collect();
        let clp: Box<dyn Master> = Box::new(Clp::new(Arc::clone(&instance), Relaxation::Dynamic).unwrap());
        let mut masters = [(clp, 1e-7), (first_order(Arc::clone(&instance), 1e-5), 1.01e-5), (first_order(Arc::clone(&instance), 1e-7), 2e-7)];
        for cuts in [&[][..], &all, &some] {
            let value = truth::papers_lp(&instance, cuts);
            for (master, tolerance) in &mut masters {
                let solution = master.solve(cuts, &Goal::default()).unwrap();
                prop_assert!(solution.converged && solution.feasible_value <= value * (1.0 + 1e-7));
                assert_close(solution.bound, value, *tolerance);
            }
        }
    }

    #[test]
    fn small_subsets_never_cut_off_the_optimum(seed: u64, ads in 1..=4usize, joint: bool) {
        let instance = instance(seed);
        let mut master = first_order(Arc::clone(&instance), 1e-4);
        let (solution, mut settings) = (master.solve(&[], &Goal::default()).unwrap(), Settings::default());
        (settings.ads, settings.joint) = (ads, joint);
        let (point, optimum) = (master.point(), truth::optimum(&instance));
        for round in Rounds::new(&point, &solution.multipliers, &settings, &Stop::default()) {
            prop_assert!(round.bound >= optimum && round.decomposition.subsets.iter().all(|cut| cut.ads.len() <= ads));
            let claim = Claim::new("subset", round.bound, Proof::Subsets(round.decomposition));
            assert_close(cutloop_verify::verify(&instance, &claim).unwrap(), round.bound, 1e-8);
        }
    }

    #[test]
    fn bounds_fall_in_order_and_stay_above_the_optimum(seed: u64) {
        let (instance, scratch) = (instance(seed), Scratch::new());
        scratch.write("i.json", format::to_json(&instance).unwrap());
        let summary = scratch.run("i.json --separators right-star,pair,biclique,subset:ads=3 --samples 2000 --out run");
        let names = ["max-flow", "right-star", "dynamic", "pair", "biclique", "subset:ads=3"];
        let bounds: Vec<f64> = names.iter().filter_map(|name| summary["bounds"][name].as_f64()).collect();
        prop_assert_eq!(bounds.len(), if instance.is_stationary() { 6 } else { 4 });
        prop_assert!(bounds.is_sorted_by(|above, below| *below <= above * (1.0 + 1e-8)), "{bounds:?}");
        prop_assert!(number(&summary["upper_bound"]) >= truth::optimum(&instance));
        for policy in summary["policies"].as_object().unwrap().values() {
            prop_assert!(number(&policy["mean"]) <= truth::optimum(&instance) + 4.5 * number(&policy["stderr"]) + 1e-9);
        }
        scratch.ok("verify run");
    }
}

#[test]
fn a_rare_huge_weight_does_not_overheat_the_subset_phase() {
    let mut spec = cutloop_model::generate::erdos_renyi(12, 0.3, None, 5).unwrap().spec().clone();
    spec.types.iter_mut().for_each(|kind| kind.probability = Some(Schedule::Constant(0.08)));
    spec.add_type("rare", Some(Schedule::Constant(1e-7)));
    spec.add_edge("rare", "1", Some(Schedule::Constant(1e4)));
    let mut master = Clp::new(Instance::new(spec).unwrap().into(), Relaxation::Dynamic).unwrap();
    let (solution, mut settings) = (master.solve(&[], &Goal::default()).unwrap(), Settings::default());
    settings.ads = 6;
    let last = Rounds::new(&master.point(), &solution.multipliers, &settings, &Stop::default()).last().unwrap();
    assert!(last.bound < 0.99 * solution.bound, "{} against {}", last.bound, solution.bound);
}

#[test]
fn a_reward_that_is_not_a_number_proves_nothing() {
    let instance = cutloop_model::generate::erdos_renyi(1, 1.0, None, 1).unwrap();
    let cuts = vec![SubsetCut::new(vec![AdId::new(0)], vec![1.0], vec![f32::NAN])];
    let (_, bound) = Decomposition::certify(&instance, Knots::new(1, 1), 1.0, cuts, &Stop::default()).unwrap();
    assert_eq!(bound, f64::INFINITY);
}

#[test]
fn coarse_grids_bracket_the_full_lp() {
    let instance = Arc::new(cutloop_model::generate::erdos_renyi(12, 0.3, Some(45), 5).unwrap());
    let value = truth::papers_lp(&instance, &[]);
    for tolerance in [1e-2, 1e-3, 1e-4] {
        let solution = first_order(Arc::clone(&instance), tolerance).solve(&[], &Goal::default()).unwrap();
        assert!(
            solution.feasible_value <= value * (1.0 + 1e-8)
                && value <= solution.bound * (1.0 + 1e-8)
                && solution.gap() <= tolerance
        );
    }
}
