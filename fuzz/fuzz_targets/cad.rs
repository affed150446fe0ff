#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

fuzz_target!(|input: &[u8]| internodes_fuzz::geometry(input));

// Most changes of bytes shift the columns of IGES or break the syntax of STEP, and are refused at once.
// So two in three replace one parameter.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    const VALUES: [&[u8]; 16] = [
        b"0", b"1", b"2", b"3", b"7", b"-1", b".5", b"1.", b"1e-9", b"1e9", b"1e29", b"1e300", b"1e-300", b"99999", b"",
        b"1.0000001",
    ];
    let commas: Vec<usize> = (0..size).filter(|&at| data[at] == b',').collect();
    let mut random = fastrand::Rng::with_seed(seed.into());
    if commas.len() < 2 || random.u8(..3) == 0 {
        return fuzzer_mutate(data, size, max_size);
    }
    let [target, other] = [(); 2].map(|()| random.usize(1..commas.len())).map(|at| commas[at - 1] + 1..commas[at]);
    let value = if random.bool() { VALUES[random.usize(..VALUES.len())] } else { &data[other] };
    let changed = [&data[..target.start], value, &data[target.end..size]].concat();
    let size = changed.len().min(max_size);
    data[..size].copy_from_slice(&changed[..size]);
    size
});
