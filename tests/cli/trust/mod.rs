//! Ordinary jobs with default settings: each answer is right, or the run says that it is not.

mod estimates;
mod files;
mod gaps;
mod loads;
mod pulses;
mod round_off;
mod sides;
mod stability;
mod within;
