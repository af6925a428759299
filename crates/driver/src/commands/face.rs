//! `cutloop face`.

use std::path::PathBuf;

use cutloop_model::Stop;
use cutloop_model::format::read_text;
use cutloop_polytope::{Face, Inequality, Parameters};
use cutloop_store::{COMMAND_LINE, Error, Result};

use super::{say, say_json};

/// Check an inequality exactly: its validity, its tightest right-hand side, its face and its strength
#[derive(clap::Args)]
#[command(
    after_help = r#"FILE is JSON with the coefficients on y by stage, type and ad, for the complete graph with uniform arrivals:
  {"y": [[[1, 0], [1, 0]], [[2, 0], [0, 0]]], "rhs": 2}
A number may be a string such as "7/3". Without "rhs", the tightest is taken. Exits 1 if the inequality is invalid.

Examples:
  cutloop face cut.json
  cutloop face --paper 3,2,1,1 -n 5"#
)]
pub(crate) struct Arguments {
    /// An inequality file
    #[arg(required_unless_present = "paper", conflicts_with = "paper")]
    file: Option<PathBuf>,
    /// Or a member of the paper's general family
    #[arg(long, value_name = "H,R,T,Q", requires = "n")]
    paper: Option<Parameters>,
    /// Its number of types, ads and stages
    #[arg(short, long, requires = "paper")]
    n: Option<usize>,
    /// Print the answer as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn main(arguments: &Arguments) -> Result<()> {
    let origin = arguments.file.clone().unwrap_or(COMMAND_LINE.into());
    let blame = |cause| Error::reading(&origin, cause);
    let inequality = match arguments.n.zip(arguments.paper) {
        Some((n, parameters)) => Inequality::of_paper(n, parameters),
        None => Inequality::from_json(&read_text(&origin)?),
    };
    let inequality = inequality.map_err(blame)?;
    let face = inequality.face(&Stop::default()).map_err(blame)?;
    let rhs = inequality.rhs().unwrap_or(&face.tightest_rhs).clone();
    if arguments.json {
        say_json(&face)?;
    } else {
        say(format_args!("{}: {}", inequality.size(), inequality.clone().at_most(rhs.clone())))?;
        say(format_args!("on y, the right-hand side is {rhs}, and the tightest is {}", face.tightest_rhs))?;
        say(verdict(&face))?;
        match &face.strength {
            Some(strength) => say(format_args!(
                "strength {strength} ≈ {:.4}: the dynamic LP reaches that many times the right-hand side",
                strength.to_f64()
            ))?,
            None if rhs > 0.into() => say("no strength, as its LP is too large for exact arithmetic")?,
            None => {}
        }
    }
    if !face.valid {
        return Err(Error::Failed(format!("invalid inequality: a policy reaches {}, above {rhs}", face.tightest_rhs)));
    }
    Ok(())
}

fn verdict(face: &Face) -> String {
    let dimensions = format!("its face has dimension {}, and Q has {}", face.face_dimension, face.dimension);
    match face {
        Face { valid: false, .. } => "invalid".into(),
        Face { face_dimension: ..0, .. } => "valid, but slack: its face is empty".into(),
        Face { facet: true, .. } => format!("valid, and a facet: {dimensions}"),
        _ => format!("valid and tight, but not a facet: {dimensions}"),
    }
}
