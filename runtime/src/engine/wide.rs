//! Double-double arithmetic: reals in twice the precision, for sums that are rounded only once.

/// A sum of these is exact, in any order, while its terms lie within some 50 binary digits of the total.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wide {
    high: f64,
    /// What the rounding of `high` has left over.
    low: f64,
}

impl Wide {
    #[inline(always)]
    pub fn of(value: f64) -> Wide {
        Wide { high: value, low: 0.0 }
    }

    #[inline]
    pub fn product(value: f64, copies: i64) -> Wide {
        let high = value * copies as f64;
        if copies <= 2 || !high.is_finite() {
            return Wide::of(high);
        }
        Wide { high, low: value.mul_add(copies as f64, -high) }
    }

    #[inline]
    #[must_use]
    pub fn plus(self, term: Wide) -> Wide {
        // Knuth's two-sum gives what the addition rounds away.
        let sum = self.high + term.high;
        if !sum.is_finite() {
            return Wide::of(sum);
        }
        let part = sum - self.high;
        let error = (self.high - (sum - part)) + (term.high - part) + (self.low + term.low);
        let high = sum + error;
        Wide { high, low: error - (high - sum) }
    }

    #[inline]
    pub(super) fn minus(self, term: Wide) -> Wide {
        self.plus(Wide { high: -term.high, low: -term.low })
    }

    #[inline(always)]
    pub fn rounded(self) -> f64 {
        self.high
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_does_not_depend_on_how_its_terms_are_grouped() {
        for total in 0..200 {
            for some in 0..=total {
                let one_by_one = (0..some).fold(Wide::default(), |sum, _| sum.plus(Wide::of(0.1)));
                let sum = one_by_one.plus(Wide::product(0.1, total - some));
                assert_eq!(sum.rounded(), 0.1 * total as f64);
            }
        }
    }
}
