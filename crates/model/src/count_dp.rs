//! The right-hand side of an inequality that treats all ads of a set `J` alike.
//!
//! Only the number `d` of free ads in `J` matters, so the recursion has `|J| + 1` states:
//!
//! ```text
//! R(s,d) = R(s+1,d) + p(I(s),s) · max(0, α(s) + R(s+1,d−1) − R(s+1,d)),   R(s,0) = R(T,d) = 0
//! ```

/// The largest expected value of `Σ_s α(s)·Z(I(s),J,s) + holding·a(J, first stage)`, whichever of
/// the `ads` are free when the window opens. `window` holds `(p(I(s),s), α(s))` for each stage.
pub fn right_hand_side(ads: usize, holding: f64, window: &[(f64, f64)]) -> f64 {
    let mut value = vec![0.0; ads + 1];
    for &(probability, reward) in window.iter().rev() {
        for free in (1..=ads).rev() {
            value[free] += probability * f64::max(0.0, reward + value[free - 1] - value[free]);
        }
    }
    value.iter().enumerate().map(|(free, value)| value + holding * free as f64).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    /// The paper's (h, r, t, q) inequality has right-hand side r(q+1) + n + … + n^(h−q−1).
    #[test]
    fn matches_the_papers_closed_form() {
        for n in 3..=9_i32 {
            for (h, r) in (2..n).flat_map(|h| (1..n).map(move |r| (h, r))) {
                for q in 0..=h - 2 {
                    let (size, types) = (f64::from(n), f64::from(r));
                    let mut window = vec![(types / size, size)];
                    window.extend((2..=h - q).map(|power| (1.0 / size, size.powi(power))));
                    // r·Σ Z over the earlier stages is r·(h − a(J)).
                    let derived = super::right_hand_side(h as usize, -types, &window) + types * f64::from(h);
                    let published = types * f64::from(q + 1) + (1..h - q).map(|power| size.powi(power)).sum::<f64>();
                    assert!((derived - published).abs() <= 1e-12 * published, "n={n} h={h} r={r} q={q}");
                }
            }
        }
    }
}
