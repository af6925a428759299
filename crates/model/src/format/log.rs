//! A log of arrivals, read one at a time, so that memory does not grow with it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::content::Content;
use super::pieces::Pieces;
use super::table::Source;
use super::table::side::Side;
use super::table::side::log::{Entry, LogColumns};
use super::text::decode;
use super::{Cells, Fault, ReadError, ReadOptions, Remarks};
use crate::{Instance, TypeId};

/// A table with a `type` for each arrival, in order, and optionally its `stage`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Log {
    /// A file, or `-` for standard input.
    File(PathBuf),
    /// A table in memory.
    Table(Arc<Cells>),
}

/// A row of a log.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Arrival<'a> {
    /// Later than the one before.
    pub stage: usize,
    /// Its line in the log.
    pub line: usize,
    /// Its type as it is written, which may be empty.
    pub name: &'a str,
    /// That type, if the instance has it.
    pub kind: Option<TypeId>,
}

impl Log {
    /// Shows `visit` each arrival, and returns what the reader had to say. Of the options, `columns` and
    /// `ignore` apply. A log that is longer than the horizon is refused at its end.
    pub fn read<E: From<ReadError>>(
        &self,
        instance: &Instance,
        options: &ReadOptions,
        mut visit: impl FnMut(Arrival) -> Result<(), E>,
    ) -> Result<Vec<String>, E> {
        let (stages, mut needed, mut first_past) = (instance.stages(), 0, None);
        let notes = self.read_past_the_horizon(instance, options, |arrival| {
            needed = arrival.stage.saturating_add(1);
            if arrival.stage < stages {
                return visit(arrival);
            }
            first_past.get_or_insert(arrival.line);
            Ok(())
        })?;
        let Some(line) = first_past else { return Ok(notes) };
        let cause = format!("the log takes {needed} stages, counted from 0, but the horizon has {stages}");
        Err(self.blame(Fault::Line(line, cause)).into())
    }

    /// The same for a log of any length.
    #[doc(hidden)]
    pub fn read_past_the_horizon<E: From<ReadError>>(
        &self,
        instance: &Instance,
        options: &ReadOptions,
        mut visit: impl FnMut(Arrival) -> Result<(), E>,
    ) -> Result<Vec<String>, E> {
        let (mut next_stage, mut remarks) = (0, Remarks::default());
        self.read_entries(&Side::Types.names(instance.spec()), options, &mut remarks, |entry| {
            let entry = entry.map_err(|fault| self.blame(fault))?;
            if options.ignore.iter().any(|name| name == entry.name) {
                return Ok(());
            }
            let stage = stage_of(&entry, next_stage).map_err(|fault| self.blame(fault))?;
            next_stage = stage.saturating_add(1);
            visit(Arrival { stage, line: entry.line, name: entry.name, kind: entry.position.map(TypeId::new) })
        })?;
        remarks.notes.dedup();
        let mut all = Remarks::default();
        all.absorb(self.name(), remarks);
        Ok([all.reading, all.notes].concat())
    }

    fn name(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Table(cells) => cells.name().as_ref(),
        }
    }

    fn blame(&self, fault: Fault) -> ReadError {
        fault.of(self.name())
    }

    fn read_entries<E: From<ReadError>>(
        &self,
        known: &[&str],
        options: &ReadOptions,
        remarks: &mut Remarks,
        mut visit: impl FnMut(Result<Entry, Fault>) -> Result<(), E>,
    ) -> Result<(), E> {
        let blame = |fault| self.blame(fault);
        if let Self::Table(cells) = self {
            return LogColumns::read(Source::Cells(cells), known, options, remarks, visit).map_err(blame)?.map(drop);
        }
        let mut pieces = Pieces::open(self.name()).map_err(blame)?;
        let first = pieces.first().and_then(|bytes| Content::of(self.name(), bytes, remarks)).map_err(blame)?;
        let (source, mut lines) = match &first {
            Content::Text(text) => (Source::Text { text, is_spreadsheet: true }, text.matches('\n').count()),
            Content::Cells(cells) => (Source::Cells(cells), 0),
        };
        let columns = LogColumns::read(source, known, options, remarks, &mut visit);
        let columns = columns.map_err(|fault| blame(remarks.explain(fault)))??;
        loop {
            let bytes = pieces.next().map_err(blame)?;
            if bytes.is_empty() {
                return Ok(());
            }
            let text = decode(bytes, remarks).map_err(|fault| blame(fault.after_lines(lines)))?;
            columns.read_more(&text, lines, &mut visit)?;
            lines += text.matches('\n').count();
        }
    }
}

fn stage_of(entry: &Entry, next_stage: usize) -> Result<usize, Fault> {
    let stage = entry.stage.map_or(next_stage, |stage| usize::try_from(stage).unwrap_or(usize::MAX));
    if stage < next_stage {
        let cause = format!("stage {stage} comes after stage {}", next_stage - 1);
        let advice = "but each has one arrival, in order; --ignore stage numbers the rows";
        return Err(Fault::Line(entry.line, format!("{cause}, {advice}")));
    }
    Ok(stage)
}
