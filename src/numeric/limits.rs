//! How much memory the system will let this process have.
//!
//! It is the least of the machine's memory, the limit of each control group above the process, as
//! containers and Slurm set them, and what is left under `ulimit -v` and `ulimit -d`.

use std::path::Path;

/// Where Linux mounts the control groups.
const GROUPS_ROOT: &str = "/sys/fs/cgroup";

/// Where Linux describes each core and its caches.
#[cfg(unix)]
const PROCESSORS_ROOT: &str = "/sys/devices/system/cpu";

/// The bytes that can be had. They count as unlimited where the system will not say.
pub fn memory_bytes() -> f64 {
    let membership = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    of_machine()
        .min(of_groups(Path::new(GROUPS_ROOT), &membership))
        .min(of_process())
}

fn of_machine() -> f64 {
    let Ok(mut system) = sysinfo::System::new() else {
        return f64::INFINITY;
    };
    system.refresh_memory();
    match system.total_memory() {
        0 => f64::INFINITY,
        bytes => bytes as f64,
    }
}

/// The least limit of the groups in `membership`, whose lines are `number:controllers:path`, and of
/// all the groups above them.
fn of_groups(root: &Path, membership: &str) -> f64 {
    let mut least = f64::INFINITY;
    for line in membership.lines() {
        let [_, controllers, group] = Vec::from_iter(line.splitn(3, ':'))[..] else {
            continue;
        };
        // Version 2 has one tree and names no controller. Version 1 has a tree for each.
        // Past `memory.high` a process is not killed, but it is slowed almost to a halt.
        let (tree, files) = if controllers.is_empty() {
            (root.to_owned(), &["memory.max", "memory.high"][..])
        } else if controllers.split(',').any(|name| name == "memory") {
            (root.join("memory"), &["memory.limit_in_bytes"][..])
        } else {
            continue;
        };

        // A container may see its own group as the root, which is the last of the ancestors.
        for folder in Path::new(group.trim_start_matches('/')).ancestors() {
            for file in files {
                let limit =
                    std::fs::read_to_string(tree.join(folder).join(file)).unwrap_or_default();
                if let Ok(bytes) = limit.trim().parse::<u64>() {
                    least = least.min(bytes as f64);
                }
            }
        }
    }
    least
}

/// What the limits on address space and on data leave for arrays.
#[cfg(unix)]
fn of_process() -> f64 {
    use rustix::process::{Resource, getrlimit};

    /// The program, its libraries and its buffers take about this much before any large array.
    const PROGRAM_BYTES: f64 = 80e6;
    /// The allocator of glibc reserves 64 MiB of addresses for each thread, which has a stack too.
    const THREAD_ADDRESSES: f64 = 72e6;
    /// In each thread that multiplies matrices, faer sets aside a buffer for either operand. Each
    /// is as large as the processor's third-level cache, though little of it may be touched.
    const BUFFERS_PER_THREAD: f64 = 2.0;
    /// Small work needs no such buffers, so this share of even a tight limit is left for it.
    const LEAST_SHARE: f64 = 0.125;

    let limit = |resource| match getrlimit(resource).current {
        Some(bytes) => bytes as f64,
        None => f64::INFINITY,
    };
    let tightest = limit(Resource::As).min(limit(Resource::Data));
    if tightest.is_infinite() {
        return tightest;
    }

    let threads = computing_threads() as f64;
    let addresses = limit(Resource::As) - THREAD_ADDRESSES * threads;
    let buffers = BUFFERS_PER_THREAD * cache_bytes(Path::new(PROCESSORS_ROOT)) * threads;
    let left = addresses.min(limit(Resource::Data)) - buffers - PROGRAM_BYTES;
    left.max(LEAST_SHARE * tightest)
}

#[cfg(not(unix))]
fn of_process() -> f64 {
    f64::INFINITY
}

/// Those of the pool, and the one that calls it.
#[cfg(unix)]
fn computing_threads() -> usize {
    rayon::current_num_threads() + 1
}

/// The bytes of all the third-level caches together, or zero where the system will not say.
#[cfg(unix)]
fn cache_bytes(root: &Path) -> f64 {
    // Cores that share a cache each describe it, and give the same list of its users.
    let mut by_users = std::collections::HashMap::new();
    for processor in std::fs::read_dir(root).into_iter().flatten().flatten() {
        let cache = processor.path().join("cache/index3");
        let read = |file| std::fs::read_to_string(cache.join(file)).unwrap_or_default();
        if let Ok(kibibytes) = read("size").trim().trim_end_matches('K').parse::<f64>() {
            by_users.insert(read("shared_cpu_list"), 1024.0 * kibibytes);
        }
    }
    by_users.values().sum()
}

/// Under a limit on addresses, keeps glibc from reserving an arena for each of the threads that
/// only wait or show progress. This changes the whole process, so it is for the command to call.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
pub fn limit_arenas() {
    use rustix::process::{Resource, getrlimit};

    if getrlimit(Resource::As).current.is_some() {
        let arenas = computing_threads().try_into().unwrap_or(libc::c_int::MAX);
        // SAFETY: this takes two integers, and sets a number under the allocator's own lock.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn limit_arenas() {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slurm/memory.max", "9000"),
            ("slurm/job/memory.max", "4000\n"),
            ("slurm/job/step/memory.max", "max\n"),
            ("slurm/other/memory.max", "10"),
            ("slurm/slowed/memory.high", "3000\n"),
            ("memory/memory.limit_in_bytes", "7000\n"),
            ("memory/job/memory.limit_in_bytes", "5000\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }

        for (membership, expected) in [
            ("0::/slurm/job/step\n", 4000.0),
            ("0::/slurm\n", 9000.0),
            ("0::/slurm/slowed\n", 3000.0),
            ("5:cpu:/slurm/other\n4:memory:/job/step\n", 5000.0),
            ("4:hugetlb,memory:/docker/unseen\n", 7000.0),
            ("0::/\n", f64::INFINITY),
            ("", f64::INFINITY),
        ] {
            assert_eq!(of_groups(root.path(), membership), expected, "{membership}");
        }
    }

    #[cfg(unix)]
    #[test]
    fn a_cache_that_cores_share_counts_once() {
        let root = tempfile::tempdir().unwrap();
        assert_eq!(cache_bytes(root.path()), 0.0);

        std::fs::create_dir(root.path().join("cpufreq")).unwrap();
        for (core, users, size) in [(0, "0-1", "32K"), (1, "0-1", "32K"), (2, "2", "8K\n")] {
            let cache = root.path().join(format!("cpu{core}/cache/index3"));
            std::fs::create_dir_all(&cache).unwrap();
            std::fs::write(cache.join("shared_cpu_list"), users).unwrap();
            std::fs::write(cache.join("size"), size).unwrap();
        }
        assert_eq!(cache_bytes(root.path()), 40.0 * 1024.0);
    }
}
