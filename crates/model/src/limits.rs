//! The largest input that is accepted. Each limit is checked before the memory is taken.

use crate::InstanceError;

/// Impression types.
pub const TYPES: u64 = 1_000_000;
/// Ads, and the capacity of one. Where ads are numbered as copies, each copy counts here and below.
pub const ADS: u64 = 1_000_000;
/// Edges.
pub const EDGES: u64 = 2_000_000;
/// Stages.
pub const STAGES: u64 = 100_000;
/// (Types + ads) × stages: the multipliers and prices of the dynamic LP.
pub const NODE_STAGES: u64 = 50_000_000;
/// Edges × stages: the variables of the dynamic LP.
pub const EDGE_STAGES: u64 = 2_000_000_000;
/// Edges × stages when weights change over time, as each is then stored.
pub const VARYING_WEIGHTS: u64 = 20_000_000;
/// The magnitude of a weight, and the inverse of the least positive one.
pub const WEIGHT: f64 = 1e100;
/// Cells of a table.
pub const TABLE_CELLS: u64 = 20_000_000;
/// Bytes of a table in memory, and of a workbook after unpacking.
pub const TABLE_BYTES: u64 = 512 << 20;
/// Bytes of an input file, after decompression.
pub const FILE_BYTES: u64 = 64 << 20;

pub(crate) fn check(what: &'static str, size: u64, limit: u64) -> Result<(), InstanceError> {
    if size > limit {
        return Err(InstanceError::TooLarge { what, size, limit });
    }
    Ok(())
}

/// Checks the four sizes of an instance and their products.
pub fn check_sizes(types: u64, ads: u64, edges: u64, stages: u64) -> Result<(), InstanceError> {
    check("types", types, TYPES)?;
    check("ads", ads, ADS)?;
    check("edges", edges, EDGES)?;
    check("stages", stages, STAGES)?;
    check("(types + ads) × stages", (types + ads) * stages, NODE_STAGES)?;
    check("edges × stages", edges * stages, EDGE_STAGES)
}
