//! Panics on request, for the tests of the real binary.

/// In a debug build, panics if `OHMDECK_PANIC` names this thread, so that tests can see what a panic leads to.
pub fn panic_if_asked(thread: &str, is_live: bool) {
    let is_asked =
        cfg!(debug_assertions) && is_live && std::env::var("OHMDECK_PANIC").is_ok_and(|asked| asked == thread);
    assert!(!is_asked, "OHMDECK_PANIC={thread}");
}
