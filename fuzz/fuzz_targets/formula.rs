#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| internodes_fuzz::formula(input));
