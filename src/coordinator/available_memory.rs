//! How much memory this process may use: the least of the computer's memory, the limits of its control
//! groups, and what `ulimit` leaves it.
//!
//! Linux tells all of that in text files. Where they are missing, nothing is known and a size is assumed.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use bytesize::ByteSize;

/// The computer is assumed to have this much memory if the operating system does not say.
const ASSUMED_MEMORY: ByteSize = ByteSize::gib(16);

/// What the process could use when that was first asked for.
#[derive(Clone, Copy)]
struct Memory {
    physical: ByteSize,
    /// The address space that `ulimit` leaves it.
    unmapped: ByteSize,
}

impl Memory {
    fn of_this_process() -> Self {
        static MEMORY: OnceLock<Memory> = OnceLock::new();
        *MEMORY.get_or_init(|| System { root: Path::new("/") }.memory())
    }

    fn available(self) -> ByteSize {
        self.physical.min(self.unmapped)
    }

    /// The highest memory limit under which no allocation should fail. Vectors double as they grow, and the
    /// half that is not yet in use takes address space, though no memory.
    fn highest_limit(self) -> ByteSize {
        ByteSize(self.unmapped.0 / 8 * 3)
    }
}

/// The most that the process could ever hold.
pub(crate) fn available_memory() -> ByteSize {
    Memory::of_this_process().available()
}

/// The address space that `ulimit` leaves the process, if it sets any limit.
#[cfg(all(feature = "cli", target_os = "linux", target_env = "gnu"))]
pub(crate) fn address_space() -> Option<ByteSize> {
    Some(Memory::of_this_process().unmapped).filter(|&unmapped| unmapped < ByteSize(u64::MAX))
}

/// Three quarters of the memory, unless `ulimit` allows less.
pub(crate) fn default_memory_limit() -> ByteSize {
    within_ulimit(ByteSize(Memory::of_this_process().physical.0 / 4 * 3))
}

/// A memory limit, lowered if need be to one that `ulimit` has room for.
pub(crate) fn within_ulimit(limit: ByteSize) -> ByteSize {
    limit.min(Memory::of_this_process().highest_limit())
}

/// The kernel's files, below a root that tests can replace.
struct System<'a> {
    root: &'a Path,
}

impl System<'_> {
    fn memory(&self) -> Memory {
        let installed = self.size("/proc/meminfo", "MemTotal:").unwrap_or(ASSUMED_MEMORY);
        let unmapped = [
            self.left_under_ulimit("Max address space", "VmSize:"),
            self.left_under_ulimit("Max data size", "VmData:"),
        ];
        Memory {
            physical: self.group_limits().into_iter().fold(installed, ByteSize::min),
            unmapped: unmapped.into_iter().flatten().fold(ByteSize(u64::MAX), ByteSize::min),
        }
    }

    /// The soft limit called `limit`, less what the process has already mapped of that kind.
    fn left_under_ulimit(&self, limit: &str, mapped: &str) -> Option<ByteSize> {
        let limit = self.size("/proc/self/limits", limit)?;
        let mapped = self.size("/proc/self/status", mapped).unwrap_or_default();
        Some(ByteSize(limit.0.saturating_sub(mapped.0)))
    }

    /// The limits of the process's control group and of every group above it, in both versions.
    fn group_limits(&self) -> Vec<ByteSize> {
        let (groups, mounts) = (self.text("/proc/self/cgroup"), self.text("/proc/self/mountinfo"));
        let mut limits = Vec::new();
        for mount in mounts.lines().filter_map(Mount::parse) {
            // A group that lies outside what is mounted has no folder. The top of the mount is then
            // the best guess, since a container mounts its own group there.
            let group = groups.lines().find_map(|line| mount.version.group(line));
            let below_top = group.and_then(|group| group.strip_prefix(mount.top).ok());
            for folder in below_top.unwrap_or(Path::new("")).ancestors() {
                let sizes = mount.version.limit_files().iter().filter_map(|(name, label)| {
                    self.size(mount.folder.join(folder).join(name), label)
                });
                limits.extend(sizes);
            }
        }
        limits
    }

    /// The size that follows `label` at the start of a line. A word such as `max` or `unlimited`
    /// gives none.
    fn size(&self, file: impl AsRef<Path>, label: &str) -> Option<ByteSize> {
        let text = self.text(file);
        let mut words = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace();
        let number: u64 = words.next()?.parse().ok()?;
        Some(if words.next() == Some("kB") { ByteSize::kib(number) } else { ByteSize(number) })
    }

    /// A file's text, which is empty if the file cannot be read.
    fn text(&self, file: impl AsRef<Path>) -> String {
        let file = file.as_ref();
        let bytes = fs::read(self.root.join(file.strip_prefix("/").unwrap_or(file)));
        String::from_utf8_lossy(&bytes.unwrap_or_default()).into_owned()
    }
}

/// A tree of control groups that can limit memory.
struct Mount<'a> {
    version: Version,
    /// The group that `folder` shows. A container often sees only a part of the tree.
    top: &'a Path,
    folder: &'a Path,
}

impl<'a> Mount<'a> {
    /// Reads a line of `/proc/self/mountinfo`, if it tells of such a tree.
    fn parse(line: &'a str) -> Option<Self> {
        let (mount, file_system) = line.split_once(" - ")?;
        let version = match file_system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => Version::Two,
            ["cgroup", _, options] if lists_memory(options) => Version::One,
            _ => return None,
        };
        let mut paths = mount.split(' ').skip(3).map(Path::new);
        Some(Self { version, top: paths.next()?, folder: paths.next()? })
    }
}

#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

impl Version {
    /// The group in a line of `/proc/self/cgroup`, if the line is about this version's memory.
    fn group(self, line: &str) -> Option<&Path> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let is_about_memory = match self {
            Self::One => lists_memory(controllers),
            Self::Two => controllers.is_empty(),
        };
        is_about_memory.then(|| Path::new(group))
    }

    /// The files of a group that hold a limit, each with the label before the number. In version 1,
    /// `memory.stat` also covers the groups that a container cannot see.
    fn limit_files(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::One => {
                &[("memory.limit_in_bytes", ""), ("memory.stat", "hierarchical_memory_limit")]
            }
            Self::Two => &[("memory.max", "")],
        }
    }
}

fn lists_memory(controllers: &str) -> bool {
    controllers.split(',').any(|controller| controller == "memory")
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_ONE: (&str, &str) = (
        "proc/self/mountinfo",
        "33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
         36 32 0:33 / /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n",
    );
    const VERSION_TWO: (&str, &str) =
        ("proc/self/mountinfo", "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n");

    /// The bytes that are available on a computer of 1 MiB that has these files.
    fn available(files: &[(&str, &str)]) -> u64 {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [("proc/meminfo", "MemTotal:    1024 kB\n")].iter().chain(files) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        System { root: root.path() }.memory().available().0
    }

    #[test]
    fn with_no_limit_the_computers_memory_counts() {
        let unlimited = ("sys/fs/cgroup/memory.max", "max\n");
        assert_eq!(available(&[VERSION_TWO, ("proc/self/cgroup", "0::/\n"), unlimited]), 1 << 20);
        assert_eq!(available(&[("proc/meminfo", "")]), ASSUMED_MEMORY.0);
    }

    #[test]
    fn the_least_limit_on_the_way_up_counts() {
        let version_two = [
            VERSION_TWO,
            ("proc/self/cgroup", "0::/batch/job:7/step\n"),
            ("sys/fs/cgroup/batch/job:7/step/memory.max", "max\n"),
            ("sys/fs/cgroup/batch/job:7/memory.max", "7000\n"),
            ("sys/fs/cgroup/batch/memory.max", "5000\n"),
            ("sys/fs/cgroup/batch/sibling/memory.max", "10\n"),
        ];
        assert_eq!(available(&version_two), 5000);
        let version_one = [
            VERSION_ONE,
            ("proc/self/cgroup", "5:cpu:/other\n4:memory:/batch/job\n0::/other\n"),
            ("sys/fs/cgroup/memory/batch/job/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/batch/memory.limit_in_bytes", "6000\n"),
            ("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "10\n"),
        ];
        assert_eq!(available(&version_one), 6000);
    }

    #[test]
    fn a_container_sees_only_a_part_of_the_tree() {
        let within = |group, file| {
            let mount = "36 32 0:33 /pod/box /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n";
            let own = ("sys/fs/cgroup/memory/memory.limit_in_bytes", "8000\n");
            available(&[("proc/self/mountinfo", mount), ("proc/self/cgroup", group), own, file])
        };
        let inner = ("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "3000\n");
        assert_eq!(within("4:memory:/pod/box/job\n", inner), 3000);
        assert_eq!(within("4:memory:/elsewhere/job\n", inner), 8000);
        let pod = ("sys/fs/cgroup/memory/memory.stat", "rss 1\nhierarchical_memory_limit 2000\n");
        assert_eq!(within("4:memory:/pod/box\n", pod), 2000);
    }

    #[test]
    fn a_ulimit_counts_less_what_is_mapped() {
        let under = |data: &str, addresses: &str| {
            let limits = format!(
                "Max data size        {data}   unlimited   bytes\n\
                 Max address space    {addresses}   unlimited   bytes\n"
            );
            let status = ("proc/self/status", "Name:\tspectrum\nVmSize:\t 8 kB\nVmData:\t 2 kB\n");
            available(&[("proc/self/limits", &limits), status])
        };
        assert_eq!(under("unlimited", "unlimited"), 1 << 20);
        assert_eq!(under("unlimited", "10000"), 10000 - 8192);
        assert_eq!(under("3000", "10000"), 3000 - 2048);
        assert_eq!(under("3000", "8000"), 0);
    }
}
