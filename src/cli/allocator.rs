//! Keeps glibc's allocator from taking memory that the limits on a run cannot see.
//!
//! These settings change the whole process, so the library leaves them to the command.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(super) use glibc::{return_large_blocks, spare_address_space};

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod glibc {
    use bytesize::ByteSize;

    use crate::coordinator::address_space;

    const LARGE_BLOCK: ByteSize = ByteSize::kib(512);

    /// The address space that glibc reserves for each thread's arena, however little that holds.
    const ARENA: ByteSize = ByteSize::mib(64);

    /// Arenas may take the address space divided by this.
    const SHARE_FOR_ARENAS: u64 = 8;

    /// Has every large block mapped on its own, so that it grows in place and goes back to the system when
    /// it is freed. By default glibc raises that threshold as far as 32 MiB, and each growing vector then
    /// leaves holes as large as itself.
    pub fn return_large_blocks() {
        set(libc::M_MMAP_THRESHOLD, LARGE_BLOCK.0);
    }

    /// Has threads share arenas, if `ulimit` has no room for one each. Call it before any thread starts.
    pub fn spare_address_space() {
        if let Some(ByteSize(space)) = address_space() {
            set(libc::M_ARENA_MAX, (space / SHARE_FOR_ARENAS / ARENA.0).max(1));
        }
    }

    #[allow(unsafe_code)]
    fn set(parameter: libc::c_int, value: u64) {
        // SAFETY: The call takes two plain numbers, and sets the parameter under the allocator's own lock.
        unsafe { libc::mallopt(parameter, value.try_into().unwrap_or(libc::c_int::MAX)) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn return_large_blocks() {}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn spare_address_space() {}
