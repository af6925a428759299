//! What the user watches: the table of rounds, the progress bar, and the bracket at the end.

use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use cutloop_engine::{Cause, Ending, Event, Listener, Sizes};
use cutloop_store::Error;
use indicatif::{ProgressBar, ProgressStyle};

use crate::ladder;
use crate::text::{RoundRows, conclusion, printable};

/// Without a terminal, a long silence is broken by a plain line this often.
const PLAIN_INTERVAL: Duration = Duration::from_secs(5);
const TICK: Duration = Duration::from_millis(120);
const SPINNER: &str = "{spinner} {prefix}{wide_msg} {elapsed}";
const BAR: &str = "{spinner} {prefix}{wide_msg} [{bar:24}] {pos}/{len} {elapsed}";

/// Where lines go.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Channel {
    /// Standard output, which holds results.
    Stdout,
    /// Standard error.
    Stderr,
    /// Nowhere, so that a console shows only its progress bar.
    Nowhere,
}

impl Channel {
    /// Prints a line. Only results that are lost are an error, and a reader that has closed its
    /// pipe wants no more of them.
    pub fn line(self, text: impl std::fmt::Display) -> Result<(), Error> {
        let written = match self {
            Self::Stdout => writeln!(std::io::stdout(), "{text}"),
            Self::Stderr => writeln!(std::io::stderr(), "{text}").or(Ok(())),
            Self::Nowhere => Ok(()),
        };
        match written {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Error::Failed(format!("cannot write to standard output: {error}")))
            }
            _ => Ok(()),
        }
    }
}

type Sink = Arc<dyn Fn(&str) -> Result<(), Error> + Send + Sync>;

/// The listener that prints a run. On a terminal it also shows a progress bar, on standard error.
pub struct Console {
    /// Where lines go, and where the plain lines of progress do.
    lines: Sink,
    plain_progress: Sink,
    bar: ProgressBar,
    last_line: Instant,
    rows: RoundRows,
    /// A line that could not be printed is no reason to lose the run, so it is told at the end.
    failure: Option<Error>,
}

impl Console {
    /// `label` goes before the progress bar's message.
    pub fn new(channel: Channel, label: &str) -> Self {
        let aside = if channel == Channel::Nowhere { channel } else { Channel::Stderr };
        let mut console = Self::hidden();
        console.lines = Arc::new(move |text| channel.line(text));
        console.plain_progress = Arc::new(move |text| aside.line(text));
        if std::io::stderr().is_terminal() {
            console.bar = ProgressBar::new_spinner().with_prefix(printable(label));
        }
        console
    }

    /// A console that hands its lines to a function, and draws no bar.
    pub fn through(show: impl Fn(&str) + Send + Sync + 'static) -> Self {
        let mut console = Self::hidden();
        console.lines = Arc::new(move |text| {
            show(text);
            Ok(())
        });
        console.plain_progress = Arc::clone(&console.lines);
        console
    }

    fn hidden() -> Self {
        Self {
            lines: Arc::new(|_| Ok(())),
            plain_progress: Arc::new(|_| Ok(())),
            bar: ProgressBar::hidden(),
            last_line: Instant::now(),
            rows: RoundRows::new([]),
            failure: None,
        }
    }

    fn line(&mut self, text: &str) {
        self.last_line = Instant::now();
        if let Err(error) = self.bar.suspend(|| (self.lines)(text)) {
            self.failure.get_or_insert(error);
        }
    }

    fn note(&mut self, note: &str) {
        self.line(&format!("  {}", printable(note)));
    }

    /// Shows what is being done, with the steps done and the steps in all if they are known.
    pub fn progress(&mut self, activity: &str, steps: Option<(usize, usize)>) {
        if self.bar.is_hidden() {
            if self.last_line.elapsed() > PLAIN_INTERVAL {
                self.last_line = Instant::now();
                (self.plain_progress)(&format!("  … {}", printable(activity))).ok();
            }
            return;
        }
        if let Some((done, total)) = steps {
            self.bar.set_length(total as u64);
            self.bar.set_position(done as u64);
        }
        if let Ok(style) = ProgressStyle::with_template(if steps.is_some() { BAR } else { SPINNER }) {
            self.bar.set_style(style.progress_chars("=> "));
        }
        self.bar.set_message(printable(activity));
    }
}

impl Listener for Console {
    fn hear(&mut self, event: Event) -> Result<(), Cause> {
        match event {
            Event::Began { name, instance, phases, notes, .. } => {
                self.rows = RoundRows::new(phases.iter().copied());
                self.line(&format!(
                    "{}: {}; {} variables",
                    printable(name),
                    Sizes::of(instance),
                    instance.live_variable_count()
                ));
                notes.iter().for_each(|note| self.note(note));
                self.line("");
                if !self.bar.is_hidden() {
                    self.bar.enable_steady_tick(TICK);
                }
            }
            Event::RoundEnded { record, .. } => {
                let row = self.rows.row(record);
                self.line(&row);
            }
            Event::PhaseEnded { name, record, .. } if record.ending != Ending::Solved => {
                self.note(&format!("{name} ends: {}", record.ending.in_words()));
            }
            Event::Bracketed(bracket) => self.note(&ladder::line(bracket)),
            Event::Progress { activity, steps, .. } => self.progress(activity, steps),
            Event::Note(note) => self.note(note),
            Event::Ended(outcome) => {
                self.bar.finish_and_clear();
                self.line(&conclusion(&outcome.summary));
                return self.failure.take().map_or(Ok(()), |error| Err(error.into()));
            }
            _ => {}
        }
        Ok(())
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
