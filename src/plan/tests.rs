//! Plans against the built-in profiles.
