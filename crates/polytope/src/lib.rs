//! The polytope Q of the `y` that some online policy achieves, studied in exact arithmetic through
//! the DP that optimises over it.
//!
//! ```
//! use cutloop_model::Stop;
//! use cutloop_polytope::{Inequality, Limit, Size, facets};
//!
//! let pair = Inequality::of_paper(3, "2,1,1,0".parse()?)?;
//! assert!(pair.face(&Stop::default())?.facet);
//!
//! let list = facets(Size::new(2, 2, 2), &Limit::default(), &mut |_| {})?;
//! assert!(list.complete && list.facets.to_string() == "16");
//! # Ok::<(), cutloop_polytope::Error>(())
//! ```

mod error;
mod export;
mod face;
mod facets;
mod file;
mod inequality;
mod notation;
mod paper;
mod rational;
mod region;
mod shape;
mod simplex;
mod strength;
mod subspace;
mod symmetry;
mod ties;

pub use error::Error;
pub use face::Face;
pub use facets::{Class, FacetList, Limit, facets};
pub use inequality::{Inequality, Size};
pub use paper::{Family, Parameters};
pub use rational::Rational;
pub use shape::Shape;
