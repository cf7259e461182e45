//! What is kept: the database, queries and exports.

mod model;

pub use model::*;
