//! Runs the binary in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::Command;

use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2024),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Config::default()
    }
}

pub fn tests_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests")
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "found {found}, expected {expected}");
}

pub struct Output {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A scratch folder with a copy of a file from `tests/data`.
    pub fn with(name: &str) -> Self {
        let scratch = Self::new();
        let file = tests_folder().join("data").join(name);
        std::fs::copy(&file, scratch.path("").join(file.file_name().unwrap())).unwrap();
        scratch
    }

    /// A scratch folder with the files of one from `examples`.
    pub fn with_example(name: &str) -> Self {
        let (scratch, files) = (Self::new(), tests_folder().join("../examples").join(name).read_dir().unwrap());
        for file in files.map(|file| file.unwrap().path()).filter(|file| file.is_file()) {
            std::fs::copy(&file, scratch.path("").join(file.file_name().unwrap())).unwrap();
        }
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The arguments are split at blanks.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cutloop"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn cutloop(&self, arguments: &str) -> Output {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Output { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    /// The standard output of a command that has to succeed.
    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        let output = self.cutloop(arguments);
        assert_eq!(output.status, Some(0), "cutloop {arguments}: {}", output.stderr);
        output.stdout
    }

    /// The same, with a path as the last argument.
    #[track_caller]
    pub fn ok_on(&self, arguments: &str, path: &Path) -> String {
        let output = self.command(arguments).arg(path).output().unwrap();
        assert!(output.status.success(), "cutloop {arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The summary of `cutloop run`.
    #[track_caller]
    pub fn run(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("run {arguments} --json"))).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, words: &[&str]) {
        let output = self.cutloop(arguments);
        assert_eq!(output.status, Some(status), "cutloop {arguments}: {}", output.stderr);
        words.iter().for_each(|word| {
            assert!(output.stderr.contains(word), "cutloop {arguments}: no {word:?} in {}", output.stderr)
        });
    }
}

/// Waits for something that another process does. The patience only keeps a broken test from hanging.
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    for _ in 0..30_000 {
        if condition() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    panic!("it never happened");
}
