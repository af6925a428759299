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
    /// Within the horizon, and later than the one before.
    pub stage: usize,
    /// Its type as it is written.
    pub name: &'a str,
    /// That type, if the instance has it.
    pub kind: Option<TypeId>,
}

/// How far a log has come.
#[derive(Default)]
struct Clock {
    next_stage: u64,
    /// The first line that is past the horizon.
    overrun: Option<usize>,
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
        let (mut clock, mut remarks) = (Clock::default(), Remarks::default());
        self.read_entries(&Side::Types.names(instance.spec()), options, &mut remarks, |entry| {
            let entry = entry.map_err(|fault| self.blame(fault))?;
            if options.ignore.iter().any(|name| name == entry.name) {
                return Ok(());
            }
            let Some(stage) = clock.stage_of(&entry, instance).map_err(|fault| self.blame(fault))? else {
                return Ok(());
            };
            visit(Arrival { stage, name: entry.name, kind: entry.position.map(TypeId::new) })
        })?;
        clock.expect_no_overrun(instance).map_err(|fault| self.blame(fault))?;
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
        let columns = LogColumns::read(source, known, options, remarks, &mut visit).map_err(blame)??;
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

impl Clock {
    /// `None` past the horizon.
    fn stage_of(&mut self, entry: &Entry, instance: &Instance) -> Result<Option<usize>, Fault> {
        let stage = entry.stage.unwrap_or(self.next_stage);
        if stage < self.next_stage {
            let cause = format!("stage {stage} comes after stage {}", self.next_stage - 1);
            return Err(Fault::Line(
                entry.line,
                format!("{cause}, but each has one arrival, in order; --ignore stage numbers the rows"),
            ));
        }
        self.next_stage = stage.saturating_add(1);
        if stage >= instance.stages() as u64 {
            self.overrun.get_or_insert(entry.line);
        }
        Ok(self.overrun.is_none().then_some(stage as usize))
    }

    fn expect_no_overrun(&self, instance: &Instance) -> Result<(), Fault> {
        let Some(line) = self.overrun else { return Ok(()) };
        let (needed, stages) = (self.next_stage, instance.stages());
        let cause = format!("the log takes {needed} stages, counted from 0, but the policy's horizon has {stages}");
        Err(Fault::Line(line, format!("{cause}; run again with --stages {needed}, or cut the log before this line")))
    }
}
