//! Q's symmetries: rename the ads, and the types of each stage separately.

use std::collections::BTreeSet;

use dashu_int::UBig;
use itertools::Itertools;

use crate::inequality::Grid;

/// A row with its ads in another order.
pub(crate) fn renamed<T: Clone>(row: &[T], order: &[usize]) -> Vec<T> {
    order.iter().map(|&ad| row[ad].clone()).collect()
}

/// A stage's rows with their ads in another order, sorted.
pub(crate) fn renamed_rows<T: Clone + Ord>(rows: &[Vec<T>], order: &[usize]) -> Vec<Vec<T>> {
    rows.iter().map(|row| renamed(row, order)).sorted().collect()
}

/// A class of left-hand sides.
pub(crate) struct Orbit<T> {
    /// Its members whose types are in sorted order at each stage. There is at least one.
    sorted: BTreeSet<Grid<T>>,
}

impl<T: Clone + Ord> Orbit<T> {
    pub fn of(y: &[Vec<Vec<T>>]) -> Self {
        let ads = y[0][0].len();
        let under = |order: Vec<usize>| y.iter().map(|rows| renamed_rows(rows, &order)).collect();
        Self { sorted: (0..ads).permutations(ads).map(under).collect() }
    }

    /// The member that stands for the class.
    pub fn least(mut self) -> Grid<T> {
        self.sorted.pop_first().unwrap_or_default()
    }

    pub fn count(&self) -> UBig {
        let factorial = |count: usize| (1..=count).map(UBig::from).product::<UBig>();
        let arrangements = |rows: &Vec<Vec<T>>| {
            factorial(rows.len()) / rows.chunk_by(PartialEq::eq).map(|same| factorial(same.len())).product::<UBig>()
        };
        self.sorted.iter().map(|y| y.iter().map(arrangements).product::<UBig>()).sum()
    }

    pub fn members(&self) -> impl Iterator<Item = Grid<T>> {
        self.sorted.iter().flat_map(|y| y.iter().map(|rows| arrangements(rows)).multi_cartesian_product())
    }
}

/// The distinct orders of sorted items.
fn arrangements<T: Clone + PartialEq>(items: &[T]) -> Vec<Vec<T>> {
    if items.is_empty() {
        return vec![Vec::new()];
    }
    let distinct = (0..items.len()).filter(|&index| index == 0 || items[index] != items[index - 1]);
    let ending_in = |index: usize| {
        let mut orders = arrangements(&[&items[..index], &items[index + 1..]].concat());
        orders.iter_mut().for_each(|order| order.push(items[index].clone()));
        orders
    };
    distinct.flat_map(ending_in).collect()
}
