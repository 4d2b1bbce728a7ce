//! Finds how much memory the control groups of Linux leave to this process.
//!
//! Containers and batch systems put a job in a nested group, and the limit of every enclosing group applies to it.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// Returns the bytes that are left in the tightest group around this process, or `None` if no group has a limit.
pub fn available() -> Option<u64> {
    room(Path::new("/sys/fs/cgroup"), &read_to_string("/proc/self/cgroup").ok()?)
}

/// Returns the fewest bytes that are left in any group that encloses a process.
///
/// `memberships` has a line `id:controllers:path` for each hierarchy of groups to which the process belongs.
fn room(mount: &Path, memberships: &str) -> Option<u64> {
    let room_in_hierarchy = |line: &str| {
        let (_id, rest) = line.split_once(':')?;
        let (controllers, path) = rest.split_once(':')?;
        let hierarchy = MemoryHierarchy::new(mount, controllers)?;
        let own_group = Path::new(path.trim_start_matches('/'));
        own_group.ancestors().filter_map(|group| hierarchy.room_in(group)).min()
    };
    memberships.lines().filter_map(room_in_hierarchy).min()
}

/// A tree of control groups that can limit memory. Versions 1 and 2 of the interface name their files differently.
struct MemoryHierarchy {
    /// The folder of the outermost group.
    root: PathBuf,
    /// The name of the file that holds a group's limit.
    limit_file: &'static str,
    /// The start of the line of `memory.stat` that gives the anonymous memory in use. The page cache is not counted,
    /// since it gives way when memory is short.
    usage_prefix: &'static str,
}

impl MemoryHierarchy {
    /// Returns the hierarchy that has these controllers, or `None` if it does not control memory.
    fn new(mount: &Path, controllers: &str) -> Option<Self> {
        let is_version_2 = controllers.is_empty();
        if is_version_2 {
            Some(Self { root: mount.to_owned(), limit_file: "memory.max", usage_prefix: "anon " })
        } else if controllers.split(',').any(|name| name == "memory") {
            Some(Self { root: mount.join("memory"), limit_file: "memory.limit_in_bytes", usage_prefix: "total_rss " })
        } else {
            None
        }
    }

    /// Returns a group's limit minus the bytes that it uses, or `None` if it has no limit.
    fn room_in(&self, group: &Path) -> Option<u64> {
        let folder = self.root.join(group);
        let limit: u64 = read_to_string(folder.join(self.limit_file)).ok()?.trim().parse().ok()?;
        let statistics = read_to_string(folder.join("memory.stat")).unwrap_or_default();
        let used = statistics.lines().find_map(|line| line.strip_prefix(self.usage_prefix)?.parse().ok());
        Some(limit.saturating_sub(used.unwrap_or(0)))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_tightest_enclosing_group_counts() {
        let mount = tempfile::tempdir().unwrap();
        let files = [
            ("memory.max", "9000\n"),
            ("job/memory.max", "5000\n"),
            ("job/memory.stat", "anon_thp 7\nanon 1000\nfile 3000\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/old/memory.limit_in_bytes", "700\n"),
        ];
        for (name, text) in files {
            std::fs::create_dir_all(mount.path().join(name).parent().unwrap()).unwrap();
            std::fs::write(mount.path().join(name), text).unwrap();
        }
        let rooms = ["0::/job/step\n", "0::/\n", "3:cpu:/job\n4:memory:/old\n", "3:cpu:/job\n"]
            .map(|groups| super::room(mount.path(), groups));
        assert_eq!(rooms, [Some(4000), Some(9000), Some(700), None]);
    }
}
