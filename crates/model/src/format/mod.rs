//! Reads and writes instances. Every reader goes through one text decoder, and says what it did.

mod edge_list;
mod graph;
mod matrix_market;
mod table;
mod text;
mod write;

use std::path::{Path, PathBuf};

use crate::{Instance, InstanceError, InstanceSpec, Schedule};
pub use text::read_text;
pub use write::{to_json, to_matrix_market, to_toml};

/// How to turn a file into an instance.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The horizon. A graph file has as many stages as types without it.
    pub stages: Option<usize>,
    /// Give every edge weight 1.
    pub unweighted: bool,
    /// Take only the stored entries of a symmetric matrix or an undirected graph.
    pub no_mirror: bool,
}

/// An instance, and what its reader had to say.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The instance.
    pub instance: Instance,
    /// The format, and each thing that was merged, dropped, mirrored or assumed.
    pub notes: Vec<String>,
}

/// A file that cannot be read as an instance.
#[derive(Debug, thiserror::Error)]
#[error("{}: {fault}", path.display())]
#[non_exhaustive]
pub struct ReadError {
    /// The file.
    pub path: PathBuf,
    /// The place and the cause.
    pub fault: Fault,
}

/// What is wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// It cannot be opened or decompressed.
    #[error("{0}")]
    Io(#[from] std::io::Error),
    /// A line, counted from 1, is wrong.
    #[error("line {0}: {1}")]
    Line(usize, String),
    /// It is wrong as a whole, or the message names the place.
    #[error("{0}")]
    Content(String),
    /// It is well formed, but not a valid instance.
    #[error(transparent)]
    Instance(#[from] InstanceError),
}

/// Reads an instance file in any of the supported formats.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let bytes = text::read_bytes(path).map_err(|fault| ReadError { path: path.into(), fault })?;
    parse(path, bytes, options)
}

/// Like [`read`] for bytes in memory. `path` is the file's name, for its extension and for errors.
pub fn parse(path: &Path, bytes: Vec<u8>, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let parsed = || {
        let mut notes = Vec::new();
        let text = text::decode(bytes, &mut notes)?;
        let spec = parse_text(&extension(path), &text, options, &mut notes)?;
        Ok(Loaded { instance: Instance::new(spec)?, notes })
    };
    parsed().map_err(|fault| ReadError { path: path.into(), fault })
}

/// The extension in lower case, looking through `.gz`.
pub fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").rsplit_once('.').map_or(String::new(), |(_, extension)| extension.into())
}

fn parse_text(
    extension: &str,
    text: &str,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<InstanceSpec, Fault> {
    if text.trim().is_empty() {
        return Err(Fault::Content("the file is empty".into()));
    }
    let content = |error: &dyn std::fmt::Display| Fault::Content(error.to_string().trim_end().into());
    if extension == "json" || text.trim_start().starts_with('{') {
        return Ok(adjusted(serde_json::from_str(text).map_err(|error| content(&error))?, options, notes));
    }
    if extension == "toml" {
        return Ok(adjusted(toml::from_str(text).map_err(|error| content(&error))?, options, notes));
    }
    let graph = if matrix_market::has_banner(text) {
        matrix_market::parse(text, notes)?
    } else if matches!(extension, "mtx" | "mm") && !edge_list::declares_size(text) {
        return Err(Fault::Line(1, "a Matrix Market file starts with `%%MatrixMarket matrix …`".into()));
    } else if edge_list::is_numeric(text) && !table::has_header(text) {
        edge_list::parse(text, matches!(extension, "csv" | "tsv"), options, notes)?
    } else {
        table::parse(text, options, notes)?
    };
    graph.into_spec(options, notes)
}

/// Applies the options to an instance file.
fn adjusted(mut spec: InstanceSpec, options: &ReadOptions, notes: &mut Vec<String>) -> InstanceSpec {
    if let Some(stages) = options.stages.filter(|&stages| stages != spec.stages) {
        notes.push(format!("{stages} stages in place of the file's {}", spec.stages));
        spec.stages = stages;
    }
    if options.unweighted {
        spec.edges.iter_mut().for_each(|edge| edge.weight = None);
    }
    let never_pays = |weight: &&Schedule| weight.values().iter().all(|&value| value <= 0.0);
    let idle = spec.edges.iter().flat_map(|edge| &edge.weight).filter(never_pays).count();
    if idle > 0 {
        notes.push(format!("{idle} edges have no positive weight and add nothing"));
    }
    spec
}
