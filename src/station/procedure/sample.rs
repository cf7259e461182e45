//! The registers of a running step, as they were read at one moment.

use std::sync::Arc;
use std::time::Duration;

use crate::clock::Moment;
use crate::profile::Image;

pub struct Sample {
    pub image: Arc<Image>,
    pub taken: Moment,
    /// How long the step had run when it was asked for.
    pub elapsed: Duration,
    /// The longest that the whole cycle can have run when it came.
    pub cycle_at_most: Duration,
}
