//! Calls to CBC, which cannot be told to stop.

use std::time::Duration;

use coin_cbc::Model;
use coin_cbc::raw::Status;
use cutloop_model::Stop;

use crate::Error;

/// Presolving, preprocessing and the heuristics each call a driver of CLP that swaps in its own handler
/// for Ctrl-C. Cuts cost small models more than they save.
const PARAMETERS: [(&str, &str); 10] = [
    ("presolve", "off"),
    ("preprocess", "off"),
    ("heuristicsOnOff", "off"),
    ("cutsOnOff", "off"),
    ("integerTolerance", "1e-9"),
    ("primalTolerance", "1e-9"),
    ("dualTolerance", "1e-9"),
    ("increment", "1e-9"),
    ("timeMode", "elapsed"),
    ("slogLevel", "0"),
];
/// A try that is abandoned runs on to its own limit. So the first is short, and each next one longer.
const FIRST_TRY: Duration = Duration::from_secs(2);
const LONGER: u32 = 4;
/// CBC looks at its clock only between nodes.
const LATENESS: Duration = Duration::from_millis(500);
/// CBC's objective value if it has no point.
const NO_POINT: f64 = 1e49;

pub(crate) struct Solved {
    pub values: Option<Vec<f64>>,
    value: f64,
    pub bound: f64,
    pub is_complete: bool,
}

/// Of a model that is maximised. A complete answer does not depend on the clock, as each try starts anew.
pub(crate) fn solve(model: &Model, stop: &Stop) -> Result<Solved, Error> {
    let mut best = Solved { values: None, value: f64::NEG_INFINITY, bound: f64::INFINITY, is_complete: false };
    let mut allowed = FIRST_TRY;
    while !stop.requested() {
        let (model, time) = (model.clone(), allowed.min(stop.time_left()));
        let Some(result) = stop.later_by(LATENESS).wait_for(move || attempt(model, time)) else { break };
        let solved = result?;
        if solved.is_complete {
            return Ok(solved);
        }
        best = Solved { bound: best.bound.min(solved.bound), ..if solved.value > best.value { solved } else { best } };
        allowed = allowed.saturating_mul(LONGER);
    }
    Ok(best)
}

fn attempt(mut model: Model, time: Duration) -> Result<Solved, Error> {
    PARAMETERS.iter().for_each(|(key, value)| model.set_parameter(key, value));
    model.set_parameter("seconds", &time.as_secs_f64().to_string());
    let solution = model.solve();
    let raw = solution.raw();
    if raw.is_continuous_unbounded() {
        return Err(Error::Unbounded);
    }
    if !matches!(raw.status(), Status::Finished | Status::Unlaunched | Status::Stopped) {
        return Err(Error::Abandoned);
    }
    let is_complete = !matches!(raw.status(), Status::Stopped);
    let has_point = !raw.is_proven_infeasible() && raw.obj_value().abs() < NO_POINT;
    let value = if has_point { raw.obj_value() } else { f64::NEG_INFINITY };
    let bound = if is_complete { value } else { raw.best_possible_value() };
    Ok(Solved { values: has_point.then(|| raw.col_solution().to_vec()), value, bound, is_complete })
}
