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

const ANSWER_BYTES: u64 = 64 << 20;
const ERROR_LINE_BYTES: u64 = 400;
const ERROR_LINES: usize = 12;
const POLL: Duration = Duration::from_millis(20);
/// Seconds that a child has to end by itself, and its last error lines have to arrive.
const GRACE: f64 = 0.3;

pub(super) struct Child {
    process: std::process::Child,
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
        // A group of its own lets its descendants be killed with it.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(command, 0);
        let mut process =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().map_err(|error| {
                ExternalError {
                    cause: format!("cannot start {:?}: {error}", command.get_program()),
                    stderr: Vec::new(),
                }
            })?;
        let (questions, pending) = mpsc::channel::<String>();
        if let Some(mut input) = process.stdin.take() {
            thread::spawn(move || pending.iter().try_for_each(|line| input.write_all(line.as_bytes())));
        }
        let (answered, answers) = mpsc::sync_channel(1);
        read_lines(process.stdout.take(), ANSWER_BYTES, move |line| answered.send(line).is_ok());
        let errors = Arc::new(Mutex::new(VecDeque::new()));
        let tail = Arc::clone(&errors);
        let log = tracing::dispatcher::get_default(Clone::clone);
        let error_reader = read_lines(process.stderr.take(), ERROR_LINE_BYTES, move |line| {
            let line = String::from_utf8_lossy(&line).trim_end().replace(char::is_control, " ");
            tracing::dispatcher::with_default(&log, || tracing::debug!(line, "separator's standard error"));
            let Ok(mut tail) = tail.lock() else { return false };
            if tail.len() == ERROR_LINES {
                tail.pop_front();
            }
            tail.push_back(line);
            true
        });
        Ok(Self { process, questions: Some(questions), answers, errors, error_reader })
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
            match self.answers.recv_timeout(POLL) {
                Ok(line) if line.len() as u64 >= ANSWER_BYTES => {
                    break format!("its answer is past the limit of {} MiB", ANSWER_BYTES >> 20);
                }
                Ok(line) if line.trim_ascii().is_empty() && !patience.requested() => {}
                Ok(line) => return Ok(Some(line)),
                Err(_) if stop.requested() => return Ok(None),
                Err(RecvTimeoutError::Timeout) if patience.requested() => {
                    break format!("no answer within {timeout} s (flush after each line, or raise `timeout`)");
                }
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
        #[cfg(unix)]
        rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.process),
            rustix::process::Signal::KILL,
        )
        .ok();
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
