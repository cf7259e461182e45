#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| ohmdeck_fuzz::keys::check(data));
