//! How much memory the system lets this process have.

use std::path::{Path, PathBuf};

/// The least of the free memory, the control groups' limits and the process's own.
pub(super) fn available_bytes() -> f64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let own = |name: &str| std::fs::read_to_string(Path::new("/proc/self").join(name)).unwrap_or_default();
    let limits = [Some(system.available_memory()), group_limit(&own("cgroup"), &own("mountinfo")), address_space()];
    limits.into_iter().flatten().filter(|&bytes| bytes > 0).min().map_or(f64::INFINITY, |bytes| bytes as f64)
}

fn address_space() -> Option<u64> {
    #[cfg(unix)]
    return rustix::process::getrlimit(rustix::process::Resource::As).current;
    #[cfg(not(unix))]
    None
}

/// The tightest limit from the process's own control group up. Slurm and systemd set theirs on a
/// group in between. `groups` and `mounts` are the kernel's `cgroup` and `mountinfo` of the process.
fn group_limit(groups: &str, mounts: &str) -> Option<u64> {
    let limits = mounts.lines().filter_map(Hierarchy::parse).filter_map(|hierarchy| hierarchy.tightest_limit(groups));
    limits.min()
}

/// A mounted tree of control groups that can limit memory.
struct Hierarchy {
    /// The group that the mount shows as its top. In a container that is not the root.
    top: PathBuf,
    mount_point: PathBuf,
    /// How the kernel's list of a process's groups names this tree.
    controller: &'static str,
    limit_file: &'static str,
}

impl Hierarchy {
    fn parse(mount: &str) -> Option<Self> {
        let (place, kind) = mount.split_once(" - ")?;
        let (controller, limit_file) = match kind.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => ("", "memory.max"),
            ["cgroup", _, flags] if flags.split(',').any(|flag| flag == "memory") => {
                ("memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let mut paths = place.split(' ').skip(3).map(|path| PathBuf::from(path.replace("\\040", " ")));
        Some(Self { top: paths.next()?, mount_point: paths.next()?, controller, limit_file })
    }

    fn tightest_limit(&self, groups: &str) -> Option<u64> {
        let own = groups.lines().find_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, controllers, path] if controllers.split(',').any(|name| name == self.controller) => Some(path),
            _ => None,
        })?;
        let below_top = Path::new(own).strip_prefix(&self.top).unwrap_or(Path::new(""));
        let limit = |group: &Path| {
            std::fs::read_to_string(self.mount_point.join(group).join(self.limit_file)).ok()?.trim().parse().ok()
        };
        below_top.ancestors().filter_map(limit).min()
    }
}

#[cfg(test)]
mod tests {
    use super::group_limit;

    #[test]
    fn the_tightest_limit_on_the_own_path_counts() {
        for (kind, controllers, file) in
            [("cgroup2 cgroup2 rw", "", "memory.max"), ("cgroup cgroup rw,memory", "memory", "memory.limit_in_bytes")]
        {
            let mount = tempfile::tempdir().unwrap();
            for (group, limit) in
                [("", "9000"), ("slurm", "max"), ("slurm/job", "2000"), ("slurm/job/step", "5000"), ("other", "10")]
            {
                std::fs::create_dir_all(mount.path().join(group)).unwrap();
                std::fs::write(mount.path().join(group).join(file), format!("{limit}\n")).unwrap();
            }
            let limit = |top: &str, own: &str| {
                let mounts =
                    format!("1 0 8:1 / / rw - ext4 disk rw\n2 1 0:2 {top} {} rw - {kind}", mount.path().display());
                group_limit(&format!("3:cpu:/other\n0:{controllers}:{own}\n"), &mounts)
            };
            assert_eq!(limit("/", "/slurm/job/step"), Some(2000));
            assert_eq!(limit("/container", "/container/slurm/job/step"), Some(2000));
            assert_eq!(limit("/", "/slurm"), Some(9000));
        }
    }
}
