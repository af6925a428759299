//! A child process that answers a line with a line, and cannot block or outlive its owner.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use cutloop_model::Stop;

use super::ExternalError;
use super::group::Group;

const ANSWER_BYTES: u64 = 64 << 20;
const ERROR_LINE_BYTES: u64 = 400;
const ERROR_LINES: usize = 12;
/// Lines of standard error that reach the log. The last ones are kept for an error all the same.
const LOGGED_LINES: usize = 2000;
const POLL: Duration = Duration::from_millis(20);
/// Seconds that a child has to end by itself, and its last error lines have to arrive.
const GRACE: f64 = 0.3;

pub(super) struct Child {
    process: std::process::Child,
    group: Group,
    /// Dropping it closes the child's input.
    questions: Option<Sender<String>>,
    answers: Receiver<Vec<u8>>,
    errors: Arc<Mutex<VecDeque<String>>>,
    error_reader: JoinHandle<()>,
}

/// Hands each line, cut into pieces of at most `limit` bytes, to `take` until it returns false.
fn read_lines(
    pipe: Option<impl Read + Send + 'static>,
    limit: u64,
    mut take: impl FnMut(Vec<u8>) -> bool + Send + 'static,
) -> JoinHandle<()> {
    thread::spawn(move || {
        let Some(mut reader) = pipe.map(BufReader::new) else { return };
        loop {
            let mut line = Vec::new();
            if !matches!(reader.by_ref().take(limit).read_until(b'\n', &mut line), Ok(1..)) || !take(line) {
                return;
            }
        }
    })
}

fn wait_briefly(mut is_done: impl FnMut() -> bool) {
    let patience = Stop::default().after(GRACE);
    while !is_done() && !patience.requested() {
        thread::sleep(POLL / 4);
    }
}

impl Child {
    pub fn spawn(command: &mut Command) -> Result<Self, ExternalError> {
        let program = command.get_program().to_owned();
        let cannot_start =
            |error| ExternalError { cause: format!("cannot start {program:?}: {error}"), stderr: Vec::new() };
        let group = Group::around(command).map_err(cannot_start)?;
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut process = command.spawn().map_err(cannot_start)?;
        let (questions, pending) = mpsc::channel::<String>();
        if let Some(mut input) = process.stdin.take() {
            thread::spawn(move || pending.iter().try_for_each(|line| input.write_all(line.as_bytes())));
        }
        let (answered, answers) = mpsc::sync_channel(1);
        read_lines(process.stdout.take(), ANSWER_BYTES, move |line| answered.send(line).is_ok());
        let errors = Arc::new(Mutex::new(VecDeque::new()));
        let tail = Arc::clone(&errors);
        let log = tracing::dispatcher::get_default(Clone::clone);
        let mut lines_seen: usize = 0;
        let error_reader = read_lines(process.stderr.take(), ERROR_LINE_BYTES, move |line| {
            let line = String::from_utf8_lossy(&line).trim_end().replace(char::is_control, " ");
            tracing::dispatcher::with_default(&log, || match lines_seen {
                ..LOGGED_LINES => tracing::debug!(line, "separator's standard error"),
                LOGGED_LINES => tracing::warn!("the rest of the separator's standard error is not logged"),
                _ => {}
            });
            lines_seen = lines_seen.saturating_add(1);
            let Ok(mut tail) = tail.lock() else { return false };
            if tail.len() == ERROR_LINES {
                tail.pop_front();
            }
            tail.push_back(line);
            true
        });
        Ok(Self { process, group, questions: Some(questions), answers, errors, error_reader })
    }

    /// Sends a message and waits for the answer. `None` if stopped.
    pub fn ask(
        &mut self,
        message: &serde_json::Value,
        timeout: f64,
        stop: &Stop,
    ) -> Result<Option<Vec<u8>>, ExternalError> {
        if let Some(questions) = &self.questions {
            // A child that is gone shows below, by the end of its output.
            questions.send(format!("{message}\n")).ok();
        }
        let patience = Stop::default().after(timeout);
        let mut has_exited = false;
        let cause = loop {
            if stop.requested() {
                return Ok(None);
            }
            match self.answers.recv_timeout(POLL) {
                Ok(line) if line.len() as u64 >= ANSWER_BYTES => {
                    break format!("its answer is past the limit of {} MiB", ANSWER_BYTES >> 20);
                }
                Ok(line) if !line.trim_ascii().is_empty() => return Ok(Some(line)),
                Ok(_) | Err(RecvTimeoutError::Timeout) if patience.requested() => {
                    break format!("no answer within {timeout} s (flush after each line, or raise `timeout`)");
                }
                Ok(_) => {}
                // A descendant may keep the pipe open after the child is gone.
                Err(RecvTimeoutError::Timeout) if !has_exited => has_exited = self.has_exited(),
                Err(_) => {
                    wait_briefly(|| self.has_exited());
                    break match self.process.try_wait() {
                        Ok(Some(status)) => format!("it ended without an answer ({status})"),
                        _ => "it closed its output without an answer".into(),
                    };
                }
            }
        };
        Err(self.fail(cause))
    }

    /// Ends the child, and pairs `cause` with its last error lines.
    pub fn fail(&mut self, cause: String) -> ExternalError {
        self.kill();
        wait_briefly(|| self.error_reader.is_finished());
        ExternalError {
            cause,
            stderr: self.errors.lock().map(|tail| tail.iter().cloned().collect()).unwrap_or_default(),
        }
    }

    fn has_exited(&mut self) -> bool {
        !matches!(self.process.try_wait(), Ok(None))
    }

    /// Errors are ignored: they mean that there is nothing left to kill.
    fn kill(&mut self) {
        self.group.kill();
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.questions = None;
        wait_briefly(|| self.has_exited());
        self.kill();
    }
}
