//! The random streams of a run.

use rand::{Rng, SeedableRng};
use rand_distr::Distribution;
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

#[derive(Clone, Debug)]
pub struct Stream(Xoshiro256PlusPlus);

/// The states of the two streams of the run with this seed: one for choices and one for delays.
/// They are apart so that a run takes the same course whether or not it draws its holding times.
pub fn states(seed: u64) -> [[u64; 4]; 2] {
    let mut mixer = SplitMix64::seed_from_u64(seed);
    [(); 2].map(|()| [(); 4].map(|()| mixer.next_u64()))
}

/// The top 52 bits as a number in `[0, 1)`, in a way that vector units can follow.
#[inline(always)]
pub fn unit(bits: u64) -> f64 {
    f64::from_bits(1.0_f64.to_bits() | bits >> 12) - 1.0
}

impl Stream {
    pub fn new(state: [u64; 4]) -> Stream {
        let mut bytes = [0; 32];
        for (chunk, word) in bytes.chunks_exact_mut(8).zip(state) {
            chunk.copy_from_slice(&word.to_le_bytes());
        }
        Stream(Xoshiro256PlusPlus::from_seed(bytes))
    }

    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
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

    #[inline]
    pub fn exponential(&mut self) -> f64 {
        self.sample(rand_distr::Exp1)
    }

    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.sample(rand_distr::StandardNormal)
    }

    #[inline]
    pub fn sample(&mut self, distribution: impl Distribution<f64>) -> f64 {
        distribution.sample(&mut self.0)
    }
}
