//! The best policy at a site for any coefficients: the DP backward, then its decisions forward.

use crate::site::{Site, dot};
use crate::window::{interpolate, spread};

/// Stands for no match. It is past every move.
const PASS: u32 = u32::MAX;

pub(crate) struct Oracle<'a> {
    site: &'a Site<'a>,
    /// The states that a policy may start in, with what is used of each ad there.
    starts: Vec<(usize, Vec<f64>)>,
    /// The best move of each choice at each stage, last stage first.
    decisions: Vec<u32>,
}

impl<'a> Oracle<'a> {
    pub fn new(site: &'a Site) -> Self {
        let starts = (0..site.states.count()).filter(|&state| site.is_reachable(state, site.window.stages.start));
        Self { site, starts: starts.map(|state| (state, site.uses(state).collect())).collect(), decisions: Vec::new() }
    }

    /// The coordinates of the best policy.
    pub fn maximise(&mut self, normal: &[f64]) -> Vec<f64> {
        let values = self.decide(normal);
        let first_ad = self.site.first_ad();
        let worth = |(state, uses): &(usize, Vec<f64>)| values[*state] + dot(uses, &normal[first_ad..]);
        let mut vertex = vec![0.0; normal.len()];
        if let Some((start, uses)) = self.starts.iter().max_by(|a, b| worth(a).total_cmp(&worth(b))) {
            vertex[first_ad..].iter_mut().zip(uses).for_each(|(coordinate, used)| *coordinate = *used);
            self.play(*start, &mut vertex);
        }
        vertex
    }

    /// Keeps the decisions, and returns the values where the window opens.
    fn decide(&mut self, normal: &[f64]) -> Vec<f64> {
        let site = self.site;
        let mut rewards = vec![0.0; site.edges.len()];
        let mut values = vec![0.0; site.states.count()];
        let mut later = values.clone();
        self.decisions.clear();
        for (stage, shares) in site.window.places().rev() {
            interpolate(normal, shares, &mut rewards);
            later.copy_from_slice(&values);
            let probabilities = site.instance.probabilities(stage);
            self.decisions.extend(site.choices.iter().map(|choice| {
                let (probability, stay) = (probabilities[choice.kind.index()], later[choice.state]);
                let (mut best, mut decision) = (0.0, PASS);
                for (index, option) in choice.moves.clone().zip(&site.moves[choice.moves.clone()]) {
                    let gain = rewards[option.edge] + probability * (later[option.next] - stay);
                    if gain > best {
                        (best, decision) = (gain, index as u32);
                    }
                }
                values[choice.state] += best;
                decision
            }));
        }
        values
    }

    /// Adds up the `y` of the kept decisions.
    fn play(&self, start: usize, vertex: &mut [f64]) {
        let site = self.site;
        let mut y = vec![0.0; site.edges.len()];
        let mut chances = vec![0.0; site.states.count()];
        chances[start] = 1.0;
        let mut before = chances.clone();
        for ((stage, shares), decisions) in site.window.places().zip(self.decisions.rchunks(site.choices.len())) {
            y.fill(0.0);
            before.copy_from_slice(&chances);
            let probabilities = site.instance.probabilities(stage);
            for (choice, &decision) in site.choices.iter().zip(decisions) {
                let Some(option) = site.moves.get(decision as usize) else { continue };
                let flow = probabilities[choice.kind.index()] * before[choice.state];
                y[option.edge] += before[choice.state];
                chances[choice.state] -= flow;
                chances[option.next] += flow;
            }
            spread(&y, shares, vertex);
        }
    }
}
