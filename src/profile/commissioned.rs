//! Which of a profile's tests have been proved on a known load.

use super::Profile;

#[derive(Debug)]
pub struct Commissioned {
    pub test: String,
    /// It was proved on a simulated instrument, which says nothing of a real one.
    pub is_simulated: bool,
}

impl Profile {
    /// The names of those that count on a real station, or on a simulated one.
    pub fn commissioned_tests(&self, is_simulated: bool) -> Vec<String> {
        let counting = self.commissioned.iter().filter(|mark| is_simulated || !mark.is_simulated);
        counting.map(|mark| mark.test.clone()).collect()
    }
}
