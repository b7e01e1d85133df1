//! Simulated time, kept to twice the precision of `f64` so that long runs lose no short delay.

/// An instant, as the unevaluated sum of two floats.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Time {
    high: f64,
    low: f64,
}

impl Time {
    pub const ZERO: Time = Time { high: 0.0, low: 0.0 };
    pub const NEVER: Time = Time { high: f64::INFINITY, low: 0.0 };

    #[inline]
    pub fn at(time: f64) -> Time {
        Time { high: time, low: 0.0 }
    }

    #[inline(always)]
    pub(crate) fn from_parts([high, low]: [f64; 2]) -> Time {
        Time { high, low }
    }

    #[inline(always)]
    pub(crate) fn parts(self) -> [f64; 2] {
        [self.high, self.low]
    }

    /// The nearest `f64`.
    #[inline]
    pub fn rounded(self) -> f64 {
        self.high
    }

    /// The instant `delay` later. Both must be finite.
    #[inline]
    pub fn after(self, delay: f64) -> Time {
        let sum = self.high + delay;
        let part = sum - self.high;
        let error = (self.high - (sum - part)) + (delay - part) + self.low;
        let high = sum + error;
        Time { high, low: error - (high - sum) }
    }

    #[inline]
    pub fn since(self, earlier: Time) -> f64 {
        (self.high - earlier.high) + (self.low - earlier.low)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_delays_survive_a_late_start() {
        let start = Time::at(1e15);
        let end = (0..1000).fold(start, |time, _| time.after(1e-6));
        assert!((end.since(start) - 1e-3).abs() < 1e-15);
    }
}
