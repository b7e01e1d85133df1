//! The random streams of a run.
//!
//! The generator is xoshiro256++. It is spelled out here, and tested against `rand_xoshiro`, because
//! vector lanes must reach its state.

use std::convert::Infallible;

use rand::{Rng, SeedableRng, TryRng};
use rand_distr::Distribution;
use rand_xoshiro::SplitMix64;

use super::elementary::minus_log;

#[derive(Clone, Debug)]
pub struct Stream([u64; 4]);

/// The two streams of the run with this seed: one for choices and one for delays. They are apart
/// so that a run takes the same course whether or not it draws its holding times.
pub fn streams(seed: u64) -> [Stream; 2] {
    let mut mixer = SplitMix64::seed_from_u64(seed);
    [(); 2].map(|()| Stream([(); 4].map(|()| mixer.next_u64())))
}

/// The next 64 bits of a stream.
#[inline(always)]
pub fn step_state(state: &mut [u64; 4]) -> u64 {
    let [a, b, c, d] = *state;
    let (c, d_mixed) = (c ^ a, d ^ b);
    *state = [a ^ d_mixed, b ^ c, c ^ b << 17, d_mixed.rotate_left(45)];
    a.wrapping_add(d).rotate_left(23).wrapping_add(a)
}

/// The top 52 bits as a number in `[0, 1)`, in a way that vector units can follow.
#[inline(always)]
pub fn unit(bits: u64) -> f64 {
    f64::from_bits(1.0_f64.to_bits() | bits >> 12) - 1.0
}

/// An exponential variate of mean 1, without a branch or a table, so that vector units can follow.
#[inline(always)]
pub fn exponential_of(bits: u64) -> f64 {
    minus_log(1.0 - unit(bits))
}

impl Stream {
    pub(super) fn state(&self) -> [u64; 4] {
        self.0
    }

    pub(super) fn set_state(&mut self, state: [u64; 4]) {
        self.0 = state;
    }

    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        step_state(&mut self.0)
    }

    /// In `[0, 1)`.
    #[inline(always)]
    pub fn unit(&mut self) -> f64 {
        unit(self.bits())
    }

    /// In `0..bound`, with a bias below `bound / 2^64`.
    #[inline(always)]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }

    #[inline(always)]
    pub fn within(&mut self, first: i64, end: i64) -> i64 {
        first + self.below((end - first) as usize) as i64
    }

    pub fn exponential(&mut self) -> f64 {
        self.sample(rand_distr::Exp1)
    }

    pub fn normal(&mut self) -> f64 {
        self.sample(rand_distr::StandardNormal)
    }

    #[inline(always)]
    pub fn sample(&mut self, distribution: impl Distribution<f64>) -> f64 {
        distribution.sample(self)
    }
}

impl TryRng for Stream {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.bits() >> 32) as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.bits())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        bytes.fill_with(|| (self.bits() >> 56) as u8);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stream_is_the_librarys() {
        let [mut ours, _] = streams(5);
        let bytes: Vec<u8> = ours.state().iter().flat_map(|word| word.to_le_bytes()).collect();
        let mut theirs = rand_xoshiro::Xoshiro256PlusPlus::from_seed(bytes.try_into().unwrap());
        (0..1000).for_each(|_| assert_eq!(ours.bits(), theirs.next_u64()));
    }
}
