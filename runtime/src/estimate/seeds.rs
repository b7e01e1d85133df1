//! Each run's own seed.

/// An estimator's supply of seeds. It does not depend on the parameters, so the points of a sweep
/// share their random streams.
#[derive(Clone, Copy, Debug)]
pub struct Seeds(u64);

impl Seeds {
    pub fn new(seed: u64) -> Seeds {
        Seeds(mix(seed))
    }

    /// A supply that is independent of this one and of its other branches.
    pub fn branch(self, number: u64) -> Seeds {
        Seeds(mix(self.of_run(!number)))
    }

    pub fn of_run(self, run: u64) -> u64 {
        mix(self.0.wrapping_add(run.wrapping_mul(GOLDEN)))
    }
}

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// One step of SplitMix64: a bijection in which every bit affects every other.
#[inline]
pub fn mix(x: u64) -> u64 {
    let x = x.wrapping_add(GOLDEN);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// The random numbers of an estimator's own decisions.
pub struct Dice(u64);

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice(seed)
    }

    #[inline]
    pub fn seed(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }

    /// In `[0, 1)`.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.seed() >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn branch(&mut self) -> Dice {
        Dice(self.seed())
    }
}
