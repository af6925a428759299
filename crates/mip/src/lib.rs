//! Mixed-integer programs, written with [`good_lp`] and solved by CBC, which is built in.
//!
//! ```
//! use cutloop_mip::Mip;
//! use cutloop_mip::good_lp::{Solution, constraint, variable};
//! use cutloop_model::Stop;
//!
//! let mut mip = Mip::default();
//! let [x, y] = [(); 2].map(|()| mip.add(variable().integer().min(0)));
//! mip.require(constraint!(3 * x + 5 * y <= 11));
//! let answer = mip.maximise(4 * x + 7 * y, &Stop::default())?;
//! assert_eq!(answer.best.map(|best| (best.value(x), best.value(y))), Some((2.0, 1.0)));
//! # Ok::<(), cutloop_mip::Error>(())
//! ```

// Nothing is called through this crate, but it builds and links the library.
extern crate cbc_src;

mod cbc;

use std::collections::HashMap;

use cutloop_model::Stop;
pub use good_lp;
use good_lp::{
    Constraint, Expression, IntoAffineExpression, ProblemVariables, SolverModel, Variable, VariableDefinition,
};

/// How far an optimum may be from the true one, in a model whose numbers are about 1. CBC's own
/// tolerances are set a thousand times below this.
pub const TOLERANCE: f64 = 1e-6;
/// With smaller coefficients than this in its rows, CBC has called a worse point optimal.
const NOISE: f64 = 1e-12;
/// CBC aborts the process on some numbers above this.
const LARGEST: f64 = 1e15;

/// A model that is being written.
#[derive(Default)]
pub struct Mip {
    variables: ProblemVariables,
    constraints: Vec<Constraint>,
}

/// What a solve has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The best point, as a [`good_lp::Solution`]. There is none if the model is infeasible, or if the
    /// stop came first.
    pub best: Option<HashMap<Variable, f64>>,
    /// No point is better than this, to within the [`TOLERANCE`].
    pub bound: f64,
    /// False if the stop cut the search short.
    pub is_complete: bool,
}

/// Why a model has no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A coefficient or a constant is too large, or not a number.
    #[error("the MIP has the number {0:e}, but CBC takes only those up to {LARGEST:e}")]
    Number(f64),
    /// The objective has no maximum.
    #[error("the MIP is unbounded")]
    Unbounded,
    /// CBC has given up.
    #[error("CBC has given up, which badly scaled numbers can cause")]
    Abandoned,
}

impl Mip {
    /// Adds a variable, as [`good_lp::variable()`] describes it.
    pub fn add(&mut self, definition: VariableDefinition) -> Variable {
        self.variables.add(definition)
    }

    /// Adds a constraint.
    pub fn require(&mut self, constraint: Constraint) {
        self.constraints.push(constraint);
    }

    /// Solves the model. It prints nothing, leaves the signals alone, and returns soon after `stop` fires.
    /// Solves take turns, as CBC has global state.
    pub fn maximise(mut self, objective: impl Into<Expression>, stop: &Stop) -> Result<Answer, Error> {
        let objective = cleaned(&objective.into())?;
        let variables: Vec<Variable> = self.variables.iter_variables_with_def().map(|(variable, _)| variable).collect();
        // A model with no integer variable would go to CLP's own driver, which takes over Ctrl-C.
        self.add(good_lp::variable().binary());
        let mut model = self.variables.maximise(&objective).using(good_lp::coin_cbc);
        for constraint in &self.constraints {
            let terms = cleaned(constraint.expression())?;
            model.add_constraint(if constraint.is_equality() { terms.eq(0) } else { terms.leq(0) });
        }
        let solved = cbc::solve(model.as_inner(), stop)?;
        Ok(Answer {
            best: solved.values.map(|values| variables.into_iter().zip(values).collect()),
            bound: solved.bound + objective.constant(),
            is_complete: solved.is_complete,
        })
    }
}

fn cleaned(expression: &Expression) -> Result<Expression, Error> {
    let checked = |number: f64| if number.abs() <= LARGEST { Ok(number) } else { Err(Error::Number(number)) };
    let mut kept = Expression::from(checked(expression.constant())?);
    for (variable, coefficient) in expression.linear_coefficients() {
        if checked(coefficient)?.abs() >= NOISE {
            kept.add_mul(coefficient, variable);
        }
    }
    Ok(kept)
}

#[cfg(test)]
mod tests {
    use cutloop_model::generate::Random;
    use good_lp::{Solution, constraint, variable};

    use super::*;

    /// Equations on binaries with large coefficients, which branch and bound needs ages for.
    fn market_split() -> (Mip, Expression) {
        let (mut mip, mut random) = (Mip::default(), Random::new(1, 0));
        let chosen: Vec<Variable> = (0..60).map(|_| mip.add(variable().binary())).collect();
        let mut objective = Expression::default();
        for _ in 0..7 {
            let sizes: Vec<f64> = chosen.iter().map(|_| random.below(100) as f64).collect();
            let total: Expression = chosen.iter().zip(&sizes).map(|(&one, &size)| size * one).sum();
            mip.require(total.clone().leq((sizes.iter().sum::<f64>() / 2.0).floor()));
            objective += total;
        }
        (mip, objective)
    }

    #[test]
    fn a_time_limit_leaves_the_best_point_and_a_bound() {
        let (mip, objective) = market_split();
        let answer = mip.maximise(objective.clone(), &Stop::default().after(0.5)).unwrap();
        assert!(!answer.is_complete);
        assert!(answer.best.is_none_or(|best| best.eval(&objective) <= answer.bound));
    }

    #[test]
    fn an_interrupt_ends_the_wait() {
        let ((mip, objective), stop) = (market_split(), Stop::default());
        stop.interrupt();
        assert!(!mip.maximise(objective, &stop).unwrap().is_complete);
    }

    #[test]
    fn models_without_an_optimum_say_so() {
        let solve = |rule: fn(Variable) -> Constraint| {
            let mut mip = Mip::default();
            let x = mip.add(variable().min(0));
            mip.require(rule(x));
            mip.maximise(x + 1, &Stop::default())
        };
        assert!(solve(|x| constraint!(x <= -1)).is_ok_and(|answer| answer.is_complete && answer.best.is_none()));
        assert!(matches!(solve(|x| constraint!(x >= 1)), Err(Error::Unbounded)));
        assert!(matches!(solve(|x| constraint!(f64::NAN * x <= 1)), Err(Error::Number(_))));
        assert_eq!(solve(|x| constraint!(2 * x <= 1)).unwrap().bound, 1.5);
    }
}
