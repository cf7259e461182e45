//! The technician's jobs.
