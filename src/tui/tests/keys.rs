//! Output goes on only on purpose, and off on demand.
