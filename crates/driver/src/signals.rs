//! Ctrl-C and its kin. The first ends a run with what it has, and a second ends the process.

use cutloop_model::Stop;

use crate::commands::warn;

/// A stop that the signals fire.
pub(crate) fn on_interrupt() -> Stop {
    let stop = Stop::default();
    if let Err(error) = watch(stop.clone()) {
        warn(format_args!("warning: Ctrl-C will not end a run cleanly: {error}"));
    }
    stop
}

#[cfg(unix)]
fn watch(stop: Stop) -> std::io::Result<()> {
    use std::time::{Duration, Instant};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    /// `timeout` and Slurm signal a process and then its group. What comes this soon is that echo.
    const ECHO: Duration = Duration::from_millis(10);
    /// After an echo, the run has this long to end by itself.
    const PATIENCE: Duration = Duration::from_secs(3);

    // Where the system does not say, `nohup` is given the benefit of the doubt.
    let ignored = ignored_signals().unwrap_or(1 << (SIGHUP - 1));
    let wanted = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let mut signals = signal_hook::iterator::Signals::new(wanted)?;
    std::thread::Builder::new().spawn(move || {
        let mut arrivals = signals.forever();
        arrivals.next();
        stop.interrupt();
        let first = Instant::now();
        if let Some(second) = arrivals.next() {
            if first.elapsed() < ECHO {
                std::thread::sleep(PATIENCE);
            }
            signal_hook::low_level::emulate_default_handler(second).ok();
        }
    })?;
    Ok(())
}

/// A bit for each signal that this process was told to ignore, from signal 1 up.
#[cfg(unix)]
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    u64::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(), 16).ok()
}

#[cfg(not(unix))]
fn watch(stop: Stop) -> std::io::Result<()> {
    let on_signal = move || {
        if stop.requested() {
            std::process::exit(1);
        }
        stop.interrupt();
    };
    ctrlc::set_handler(on_signal).map_err(std::io::Error::other)
}
