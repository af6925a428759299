//! Reads and writes instances. Every reader goes through one text decoder, and says what it did.

mod graph;
mod matrix_market;
mod options;
mod preamble;
mod role;
mod table;
mod text;
mod write;

use std::path::{Path, PathBuf};

use crate::{Instance, InstanceError, InstanceSpec, Schedule, limits};
pub use options::{Columns, ColumnsError, Layout, ReadOptions};
use preamble::Preamble;
use table::side::{Side, SideTable};
pub use text::read_text;
pub use write::{to_json, to_matrix_market, to_toml};

/// An instance, and what its reader had to say.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The instance.
    pub instance: Instance,
    /// How each file was read: its format, and which column gave what.
    pub reading: Vec<String>,
    /// Each thing that was merged, dropped, mirrored or assumed.
    pub notes: Vec<String>,
}

/// What a reader has to say of one file.
#[derive(Default)]
struct Remarks {
    reading: Vec<String>,
    notes: Vec<String>,
}

impl Remarks {
    fn reading(&mut self, how: String) {
        self.reading.push(how);
    }

    fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// Takes over what was said of a further file, under its name.
    fn absorb(&mut self, path: &Path, other: Self) {
        let name = file_name(path);
        self.reading.extend(other.reading.into_iter().map(|how| format!("{name}: {how}")));
        self.notes.extend(other.notes.into_iter().map(|note| format!("{name}: {note}")));
    }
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
    let blame = |fault| ReadError { path: path.into(), fault };
    let mut remarks = Remarks::default();
    let text = text::decode(bytes, &mut remarks.notes).map_err(blame)?;
    let draft = parse_text(&extension(path), &text, options, &mut remarks).map_err(blame)?;
    remarks.reading.iter_mut().for_each(|how| *how = format!("{}: {how}", file_name(path)));
    complete(path, draft, options, remarks)
}

/// Applies the options to an instance that came from no file. `name` stands for it in errors.
pub fn adjust(name: &Path, spec: InstanceSpec, options: &ReadOptions) -> Result<Loaded, ReadError> {
    complete(name, Draft { spec, has_horizon: true }, options, Remarks::default())
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// The extension in lower case, looking through `.gz`.
pub fn extension(path: &Path) -> String {
    let name = file_name(path).to_lowercase();
    name.trim_end_matches(".gz").rsplit_once('.').map_or(String::new(), |(_, extension)| extension.into())
}

/// An instance as its main file gives it.
struct Draft {
    spec: InstanceSpec,
    /// False for a graph, whose stages are yet to be chosen.
    has_horizon: bool,
}

fn parse_text(extension: &str, text: &str, options: &ReadOptions, remarks: &mut Remarks) -> Result<Draft, Fault> {
    if text.trim().is_empty() {
        return Err(Fault::Content("the file is empty".into()));
    }
    let content = |error: &dyn std::fmt::Display| Fault::Content(error.to_string().trim_end().into());
    let spec = if extension == "json" || text.trim_start().starts_with('{') {
        Some(serde_json::from_str(text).map_err(|error| content(&error))?)
    } else {
        (extension == "toml").then(|| toml::from_str(text)).transpose().map_err(|error| content(&error))?
    };
    let is_table = spec.is_none() && !matrix_market::has_banner(text);
    if !is_table && (options.layout.is_some() || options.header.is_some()) {
        return Err(Fault::Content("is not a text table, so --layout and --header do not apply".into()));
    }
    let (graph, attributes) = match spec {
        Some(spec) => return Ok(Draft { spec, has_horizon: true }),
        None if !is_table => (matrix_market::parse(text, options.unweighted, remarks)?, Vec::new()),
        None if matches!(extension, "mtx" | "mm") && Preamble::read(text).size.is_none() => {
            return Err(Fault::Line(1, "a Matrix Market file starts with `%%MatrixMarket matrix …`".into()));
        }
        None => table::parse(text, extension, options, remarks)?,
    };
    let mut spec = graph.into_spec(options, remarks)?;
    attributes.iter().try_for_each(|table| table.apply(&mut spec, remarks))?;
    Ok(Draft { spec, has_horizon: false })
}

/// Applies the tables of types and ads and the other options, and checks the instance.
fn complete(path: &Path, draft: Draft, options: &ReadOptions, mut remarks: Remarks) -> Result<Loaded, ReadError> {
    let blame = |fault| ReadError { path: path.into(), fault };
    let Draft { mut spec, has_horizon } = draft;
    let mut stages = options.stages;
    for (side, path) in [(Side::Types, &options.types), (Side::Ads, &options.ads)] {
        let Some(path) = path else { continue };
        let mut own = Remarks::default();
        let applied = apply_side_table(path, side, options, &mut spec, &mut own);
        stages = applied.map_err(|fault| ReadError { path: path.clone(), fault })?.or(stages);
        remarks.absorb(path, own);
    }
    set_horizon(&mut spec, stages, has_horizon, &mut remarks).map_err(blame)?;
    spec.ads.iter_mut().for_each(|ad| ad.capacity = ad.capacity.or(options.capacity));
    if options.unweighted {
        spec.edges.iter_mut().for_each(|edge| edge.weight = None);
    }
    let never_pays = |weight: &&Schedule| weight.values().iter().all(|&value| value <= 0.0);
    let idle = spec.edges.iter().flat_map(|edge| &edge.weight).filter(never_pays).count();
    remarks.notes.extend((idle > 0).then(|| format!("{idle} edges have no positive weight and add nothing")));
    let excess = spec.scale_rounded_probabilities();
    remarks.notes.extend(
        excess.map(|total| format!("the probabilities sum to {total} by rounding, and are scaled to sum to 1")),
    );
    let instance = Instance::with_numbering(spec, options.numbering).map_err(|error| {
        let is_of_types = matches!(&error, InstanceError::Invalid { place, .. } if place.starts_with("types"));
        ReadError { path: options.types.as_deref().filter(|_| is_of_types).unwrap_or(path).into(), fault: error.into() }
    })?;
    Ok(Loaded { instance, reading: remarks.reading, notes: remarks.notes })
}

/// Returns the number of stages, if the table goes by stage.
fn apply_side_table(
    path: &Path,
    side: Side,
    options: &ReadOptions,
    spec: &mut InstanceSpec,
    remarks: &mut Remarks,
) -> Result<Option<usize>, Fault> {
    let text = text::decode(text::read_bytes(path)?, &mut remarks.notes)?;
    let table = SideTable::parse(&text, side, &options.columns, remarks)?;
    let stages = table.stages()?;
    if let Some((own, given)) = stages.zip(options.stages).filter(|(own, given)| own != given) {
        return Err(Fault::Content(format!("has {own} stages, but --stages is {given}")));
    }
    table.apply(spec, remarks)?;
    Ok(stages)
}

fn set_horizon(
    spec: &mut InstanceSpec,
    stages: Option<usize>,
    has_horizon: bool,
    remarks: &mut Remarks,
) -> Result<(), Fault> {
    if has_horizon {
        if let Some(stages) = stages.filter(|&stages| stages != spec.stages) {
            remarks.note(format!("{stages} stages in place of the file's {}", spec.stages));
            spec.stages = stages;
        }
        return Ok(());
    }
    spec.stages = stages.unwrap_or(spec.types.len().max(1));
    if stages.is_none() {
        remarks.reading(format!("{} stages, as many as there are types (--stages sets them)", spec.stages));
    }
    let sizes = limits::check_sizes(
        spec.types.len() as u64,
        spec.ads.len() as u64,
        spec.edges.len() as u64,
        spec.stages as u64,
    );
    sizes.map_err(|error| Fault::Content(format!("{error} (the horizon is {} stages; --stages sets it)", spec.stages)))
}
