//! Simulated instruments, at byte level.
