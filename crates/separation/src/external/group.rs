//! A process group that ends with its owner, even if the owner is killed.

use std::process::Command;

/// The group's leader is a shell that waits on a pipe from this process. The kernel closes that
/// pipe however this process ends, and the shell then kills the group.
#[cfg(unix)]
pub(super) struct Group(std::process::Child);

#[cfg(unix)]
impl Group {
    /// Starts a group, which `command` and all its descendants will be in.
    pub fn around(command: &mut Command) -> std::io::Result<Self> {
        use std::os::unix::process::CommandExt;
        use std::process::Stdio;

        let leader = Command::new("/bin/sh")
            .args(["-c", "trap '' HUP INT TERM; read -r _; kill -s KILL 0"])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        command.process_group(leader.id().cast_signed());
        Ok(Self(leader))
    }

    /// An error would mean that there is nothing left to kill.
    pub fn kill(&self) {
        use rustix::process::{Pid, Signal, kill_process_group};

        kill_process_group(Pid::from_child(&self.0), Signal::KILL).ok();
    }
}

#[cfg(unix)]
impl Drop for Group {
    fn drop(&mut self) {
        self.kill();
        self.0.wait().ok();
    }
}

/// Elsewhere only the child itself is killed.
#[cfg(not(unix))]
pub(super) struct Group;

#[cfg(not(unix))]
impl Group {
    pub fn around(_: &mut Command) -> std::io::Result<Self> {
        Ok(Self)
    }

    pub fn kill(&self) {}
}
