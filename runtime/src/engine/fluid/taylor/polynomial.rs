//! A polynomial on -1 to 1, with a bound on how far a function is from it.

/// That of the polynomials which the integrator follows without error.
pub const DEGREE: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Polynomial {
    /// The coefficients, from the constant one up.
    pub terms: [f64; DEGREE + 1],
    /// The most by which the function differs from it, and its slope from this one's slope.
    pub remainder: f64,
    pub slope_remainder: f64,
}

impl Polynomial {
    #[inline]
    pub fn constant(value: f64) -> Polynomial {
        Polynomial { terms: [value, 0.0, 0.0, 0.0, 0.0], ..Polynomial::default() }
    }

    /// The polynomial lies between the least and the greatest of its Bernstein coefficients, and
    /// the first and the last are its values at the ends.
    #[inline]
    pub fn bernstein(&self) -> [f64; DEGREE + 1] {
        let [a, b, c, d, e] = self.terms;
        let (outer, inner) = (a + c + e, a - e);
        let (far, near) = (b + d, 0.5 * (b - d));
        [outer - far, inner - near, a - c * (1.0 / 3.0) + e, inner + near, outer + far]
    }

    /// Bounds the polynomial's own size.
    #[inline]
    pub fn size(&self) -> f64 {
        self.terms.iter().map(|term| term.abs()).sum()
    }

    /// Bounds the size of the polynomial's own slope.
    #[inline]
    pub fn steepness(&self) -> f64 {
        let [_, b, c, d, e] = self.terms.map(f64::abs);
        b + 2.0 * c + 3.0 * d + 4.0 * e
    }

    #[inline]
    pub fn plus(mut self, other: &Polynomial) -> Polynomial {
        self.terms.iter_mut().zip(other.terms).for_each(|(term, other)| *term += other);
        self.remainder += other.remainder;
        self.slope_remainder += other.slope_remainder;
        self
    }

    #[inline]
    pub fn shifted(mut self, by: f64) -> Polynomial {
        self.terms[0] += by;
        self
    }

    #[inline]
    pub fn scaled(self, by: f64) -> Polynomial {
        Polynomial {
            terms: self.terms.map(|term| term * by),
            remainder: self.remainder * by.abs(),
            slope_remainder: self.slope_remainder * by.abs(),
        }
    }

    pub fn times(&self, other: &Polynomial) -> Polynomial {
        let mut all = [0.0; 2 * DEGREE + 1];
        for i in 0..=DEGREE {
            for j in 0..=DEGREE {
                all[i + j] += self.terms[i] * other.terms[j];
            }
        }
        let [a, b, c, d, e, beyond @ ..] = all;
        let [f, g, h, i] = beyond.map(f64::abs);
        let mut product = Polynomial {
            terms: [a, b, c, d, e],
            remainder: f + g + h + i + self.remainder * other.remainder,
            slope_remainder: 5.0 * f + 6.0 * g + 7.0 * h + 8.0 * i,
        };
        for (one, other) in [(self, other), (other, self)] {
            if other.remainder != 0.0 || other.slope_remainder != 0.0 {
                let size = one.size();
                product.remainder += size * other.remainder;
                product.slope_remainder += one.steepness() * other.remainder
                    + (size + one.remainder) * other.slope_remainder;
            }
        }
        product
    }

    /// A function of this one, which is no larger than `size`. `series` is that function's Taylor
    /// series about 0, and `next` bounds the coefficient after it wherever this one goes.
    pub fn within(&self, size: f64, series: [f64; DEGREE + 1], next: f64) -> Polynomial {
        let [a, b, c, d, e] = series;
        let mut result = self.scaled(e).shifted(d);
        for term in [c, b, a] {
            result = result.times(self).shifted(term);
        }
        let error = next * (size * size) * (size * size);
        result.remainder += error * size;
        result.slope_remainder += 5.0 * error * (self.steepness() + self.slope_remainder);
        result
    }
}
