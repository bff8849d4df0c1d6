//! Timing, for the programs in `bin`.

use std::time::Instant;

/// The median of `rounds` timings of `work`, in microseconds.
pub fn microseconds(rounds: usize, mut work: impl FnMut()) -> f64 {
    let mut timings: Vec<_> = (0..rounds)
        .map(|_| {
            let began = Instant::now();
            work();
            began.elapsed()
        })
        .collect();
    timings.sort();
    timings[rounds / 2].as_secs_f64() * 1e6
}
