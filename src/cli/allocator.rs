//! Keeps the system's allocator from holding on to memory that a run has freed.

/// Has every large block mapped on its own, so that it grows in place and goes back to the system when it is
/// freed. By default glibc raises that threshold as far as 32 MiB, and each growing vector then leaves holes
/// as large as itself, which the memory limit cannot see.
///
/// This changes the whole process, so the library leaves it to the command.
pub(super) fn return_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        const LARGE_BYTES: libc::c_int = 512 << 10;
        // SAFETY: The call takes two plain numbers, and sets the threshold under the allocator's own lock.
        #[allow(unsafe_code)]
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, LARGE_BYTES)
        };
    }
}
