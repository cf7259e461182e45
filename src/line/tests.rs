//! The lines of `bad-lines`.
