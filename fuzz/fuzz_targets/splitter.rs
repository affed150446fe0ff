#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| internodes_fuzz::outline(input));
