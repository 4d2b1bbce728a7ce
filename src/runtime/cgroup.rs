//! The memory that Linux control groups leave this process. Batch systems put a job in a nested one.

use std::path::Path;

/// The least room in any group from this process's own up to the root.
pub fn available() -> Option<u64> {
    room(Path::new("/sys/fs/cgroup"), &std::fs::read_to_string("/proc/self/cgroup").ok()?)
}

fn room(mount: &Path, memberships: &str) -> Option<u64> {
    let in_hierarchy = |line: &str| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        // Version 2 names no controllers. Only anonymous memory counts as used, since the page cache gives way.
        let (root, limit, used) = match controllers {
            "" => (mount.to_owned(), "memory.max", "anon "),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes", "total_rss ")
            }
            _ => return None,
        };
        let in_group = |group: &Path| {
            let read = |name| std::fs::read_to_string(root.join(group).join(name)).ok();
            let used = read("memory.stat")
                .and_then(|text| text.lines().find_map(|line| line.strip_prefix(used)?.parse().ok()));
            Some(read(limit)?.trim().parse::<u64>().ok()?.saturating_sub(used.unwrap_or(0)))
        };
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(in_group).min()
    };
    memberships.lines().filter_map(in_hierarchy).min()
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
