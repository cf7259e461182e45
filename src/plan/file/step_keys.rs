//! The keys of a `[[step]]` that editors are told of. The step's profile says which it may have, so these are only those
//! of the built-in profiles.

use crate::document::{Key, Keys, Shape};

pub const KEYS: Keys = Keys {
    section: "schema_step",
    rows: &[
        Key::new("device", Shape::Value),
        Key::new("test", Shape::Value),
        Key::new("channels", Shape::List(&Shape::Value)),
        Key::new("group", Shape::List(&Shape::Value)),
        Key::new("voltage", Shape::Value),
        Key::new("current", Shape::Value),
        Key::new("time", Shape::Value),
        Key::new("ramp", Shape::Value),
        Key::new("delay", Shape::Value),
        Key::new("frequency", Shape::Value),
        Key::new("arc", Shape::Value),
        Key::new("range", Shape::Value),
        Key::new("leakage", Shape::Value),
        Key::new("min_voltage", Shape::Value),
        Key::new("max_voltage", Shape::Value),
        Key::new("min_current", Shape::Value),
        Key::new("max_current", Shape::Value),
        Key::new("min_resistance", Shape::Value),
        Key::new("max_resistance", Shape::Value),
        Key::new("min_dar", Shape::Value),
        Key::new("max_dar", Shape::Value),
        Key::new("min_pi", Shape::Value),
        Key::new("max_pi", Shape::Value),
        Key::new("min_power", Shape::Value),
        Key::new("max_power", Shape::Value),
        Key::new("min_power_factor", Shape::Value),
        Key::new("max_power_factor", Shape::Value),
    ],
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::profile::{BUILT_IN, Profile};
    use crate::quantity::LimitKey;

    #[test]
    fn every_setting_and_limit_of_a_built_in_test_is_described() {
        let described = KEYS.names();
        for (name, _) in BUILT_IN {
            let profile = Profile::load(name, None).unwrap();
            for test in profile.tester.iter().flat_map(|tester| &tester.tests) {
                let mut keys: Vec<String> = test.parameters.iter().map(|parameter| parameter.name.clone()).collect();
                for &(measurement, _) in &test.measures {
                    keys.extend([LimitKey::min(measurement).to_string(), LimitKey::max(measurement).to_string()]);
                }
                for key in keys {
                    assert!(described.contains(&key.as_str()), "{name}: {key}");
                }
            }
        }
    }
}
