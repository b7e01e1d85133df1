//! Models whose answers are known, on every engine. To add one, put it in a folder of `models/`.

mod answers;
mod coverage;
mod execution;
mod faults;
mod fluid;
mod rare;
#[cfg(all_models)]
mod structure;
mod unseen;
