//! The built-in profiles against the protocol pages' frames, and the checks on a user's profile.

use super::*;

#[test]
fn every_built_in_profile_loads_under_its_own_name() {
    for (name, _) in BUILT_IN {
        assert_eq!(Profile::load(name, None).map(|profile| profile.name.clone()), Ok(name.to_owned()));
    }
}
