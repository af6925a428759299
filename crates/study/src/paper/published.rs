//! Figures from Torrico and Toriello, *Dynamic Relaxations for Online Bipartite Matching*. They are
//! only ever shown beside measured ones, and marked as published.

/// Table 1: the geometric mean and the standard deviation of a quantity's ratio to the benchmark.
pub(super) fn class_mean(class: &str, quantity: &str) -> Option<(f64, f64)> {
    let by_class = match quantity {
        "right-star" => [Some((1.0845, 0.0263)), Some((1.0004, 0.0004)), Some((1.0813, 0.0085))],
        "dynamic" => [Some((1.0407, 0.0099)), Some((0.9739, 0.0011)), Some((1.0283, 0.0050))],
        "pair" => [Some((1.0381, 0.0091)), None, Some((1.0278, 0.0050))],
        "offline" => [Some((1.0253, 0.0134)), Some((1.0, 0.0)), Some((1.0, 0.0))],
        "dual-price" => [Some((0.9974, 0.0017)), Some((0.9561, 0.0025)), Some((0.9627, 0.0066))],
        "td-ranking" => [Some((0.9901, 0.0080)), Some((0.9539, 0.0025)), Some((0.9529, 0.0073))],
        _ => return None,
    };
    by_class[super::RANDOM_CLASSES.iter().position(|known| *known == class)?]
}

/// Table 2: a quantity's value on a regular graph.
pub(super) fn regular(class: &str, quantity: &str) -> Option<f64> {
    let by_degree = match quantity {
        "right-star" => [95.2447, 98.3130, 99.4079, 99.7945],
        "dynamic" => [87.9224, 90.9901, 92.8303, 94.0548],
        "offline" => [85.5680, 89.2247, 91.5918, 93.2837],
        "dual-price" | "td-ranking" => [79.8960, 82.8647, 85.1153, 86.9821],
        _ => return None,
    };
    Some(by_degree[super::REGULAR_GRAPHS.iter().position(|known| *known == class)?])
}
