//! The built-in functions, by their names in a model.
//!
//! A smooth one gives its Taylor series, a bound on the next coefficient, and its range. Outside its
//! domain it is read as at the edge: a fault there is for the evaluation at a point to raise.

use super::polynomial::Polynomial;
use super::{Taylor, extremes};

impl Taylor {
    /// The point to expand about, and the farthest that it goes from there.
    fn centre(&self) -> (f64, f64) {
        let centre = self.polynomial.terms[0].max(self.low).min(self.high);
        (centre, (self.high - centre).max(centre - self.low))
    }

    fn expand(&self, series: [f64; 5], next: f64) -> Polynomial {
        let (centre, size) = self.centre();
        self.polynomial.shifted(-centre).within(size, series, next)
    }

    /// With a series in the distance from the centre as a share of the centre, for a function that
    /// is singular at 0. `next` gives the size of the following coefficient's factor at a value.
    fn expand_by_share(&self, series: [f64; 5], next: impl Fn(f64) -> f64) -> Polynomial {
        let (centre, size) = self.centre();
        let at = |value: f64| {
            let ratio = centre / value;
            next(value) * ratio * (ratio * ratio) * (ratio * ratio)
        };
        let next = if self.low > 0.0 { at(self.low).max(at(self.high)) } else { f64::INFINITY };
        self.polynomial.shifted(-centre).scaled(1.0 / centre).within(size / centre, series, next)
    }

    pub fn exp(self) -> Taylor {
        let [low, at, high] = [self.low, self.centre().0, self.high].map(libm::exp);
        let series = [at, at, at / 2.0, at / 6.0, at / 24.0];
        Taylor::new(self.expand(series, high / 120.0), (low, high), low * self.noise)
    }

    pub fn log(self) -> Taylor {
        let [low, at, high] = [self.low, self.centre().0, self.high].map(|x| libm::log(x.max(0.0)));
        let polynomial = self.expand_by_share([at, 1.0, -0.5, 1.0 / 3.0, -0.25], |_| 0.2);
        Taylor::new(polynomial, (low, high), self.noise / self.high.abs())
    }

    pub fn sin(self) -> Taylor {
        let centre = self.centre().0;
        self.wave(libm::sin(centre), libm::cos(centre))
    }

    pub fn cos(self) -> Taylor {
        let centre = self.centre().0;
        self.wave(libm::cos(centre), -libm::sin(centre))
    }

    fn wave(self, at: f64, slope: f64) -> Taylor {
        let series = [at, slope, -at / 2.0, -slope / 6.0, at / 24.0];
        let range = if self.is_constant() { (at, at) } else { (-1.0, 1.0) };
        Taylor::new(self.expand(series, 1.0 / 120.0), range, self.noise)
    }

    pub fn sqrt(self) -> Taylor {
        self.power(0.5, f64::sqrt)
    }

    pub fn pow(self, exponent: Taylor) -> Taylor {
        let by = exponent.low;
        match () {
            () if !exponent.is_constant() => (exponent * self.log()).exp(),
            () if by == 0.0 => 1.0.into(),
            () if by == 1.0 => self,
            () if by == 2.0 => self.square(),
            () if self.low > 0.0 || by.fract() != 0.0 => self.power(by, |x| libm::pow(x, by)),
            () if self.is_constant() => {
                Taylor::new(self.polynomial, [libm::pow(self.low, by); 2].into(), 0.0)
            }
            () if by < 0.0 => self.pow((-by).into()).reciprocal(),
            () if by % 2.0 == 0.0 => self.square().pow((by / 2.0).into()),
            () => self * self.pow((by - 1.0).into()),
        }
    }

    fn square(self) -> Taylor {
        let (least, most) = (self.least(), self.high.max(-self.low));
        let noise = self.noise * (2.0 * least + self.noise);
        Taylor::new(self.polynomial.times(&self.polynomial), (least * least, most * most), noise)
    }

    pub(super) fn reciprocal(self) -> Taylor {
        if self.low < 0.0 && self.high <= 0.0 {
            return -(-self).reciprocal();
        }
        let is_at_pole = self.least() == 0.0 && self.high - self.low <= 2.0 * self.noise;
        if self.low >= 0.0 && !is_at_pole {
            return self.power(-1.0, |x| 1.0 / x);
        }
        let noise = if is_at_pole { f64::INFINITY } else { 0.0 };
        Taylor::new(Polynomial::constant(f64::NAN), (f64::NEG_INFINITY, f64::INFINITY), noise)
    }

    /// Of a base that is not negative. `raise` takes a number to the power `by`.
    fn power(self, by: f64, raise: impl Fn(f64) -> f64) -> Taylor {
        let [low, centre, high] =
            [self.low, self.centre().0, self.high].map(|x| if x > 0.0 { x } else { 0.0 });
        let (mut series, mut binomial, at) = ([0.0; 5], 1.0, raise(centre));
        for (term, order) in series.iter_mut().zip([0.0, 1.0, 2.0, 3.0, 4.0]) {
            *term = at * binomial;
            binomial *= (by - order) / (order + 1.0);
        }
        let (first, last) = (raise(low), raise(high));
        let next = |value| binomial.abs() * if value == low { first } else { last };
        let noise = self.noise * by.abs() * (first / low).min(last / high);
        let noise = match by {
            ..0.0 => noise,
            ..1.0 => noise.min(raise(self.noise)),
            _ => noise.max(raise(self.noise)),
        };
        Taylor::new(self.expand_by_share(series, next), extremes([first, last]), noise)
    }

    pub fn abs(self) -> Taylor {
        let size = self.max(-self);
        Taylor { low: size.low.max(0.0), ..size }
    }

    pub fn min(self, other: Taylor) -> Taylor {
        -(-self).max(-other)
    }

    pub fn max(self, other: Taylor) -> Taylor {
        let gap = self - other;
        let (greater, shortfall) =
            if gap.high >= -gap.low { (self, -gap.low) } else { (other, gap.high) };
        let is_near = gap.least() <= gap.noise;
        let noise = if is_near { self.noise.max(other.noise) } else { greater.noise };
        if shortfall <= 0.0 {
            return Taylor { noise, ..greater };
        }
        let bend = Polynomial {
            remainder: 0.5 * shortfall,
            slope_remainder: gap.polynomial.steepness() + gap.polynomial.slope_remainder,
            ..Polynomial::constant(0.5 * shortfall)
        };
        let range = (self.low.max(other.low), self.high.max(other.high));
        Taylor::new(greater.polynomial.plus(&bend), range, noise)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::random::streams;

    /// The same formula on Taylor models and on numbers.
    macro_rules! formulas {
        ($(|$x:ident, $y:ident| $body:expr),* $(,)?) => {
            [$((
                stringify!($body),
                (|$x, $y| $body) as fn(Taylor, Taylor) -> Taylor,
                (|$x, $y| $body) as fn(f64, f64) -> f64,
            )),*]
        };
    }

    trait Spelling {
        fn pow(self, exponent: f64) -> f64;
    }

    impl Spelling for f64 {
        fn pow(self, exponent: f64) -> f64 {
            self.powf(exponent)
        }
    }

    #[test]
    #[allow(clippy::useless_conversion)]
    fn a_function_stays_within_its_model() {
        let mut formulas = formulas![
            |x, y| x * y - x,
            |x, y| x / y,
            |x, y| (x * 5.0).sin() * y.cos(),
            |x, y| (-(x * 30.0).pow(2.0.into())).exp() + y,
            |x, y| (x * 900.0).exp().min(y.exp()),
            |x, y| x.abs().sqrt().max(y),
            |x, y| x.pow(5.0.into()) + y.pow((-2.0).into()),
            |x, y| x.abs().pow(1.7.into()) * y.abs().pow(x),
        ]
        .to_vec();
        formulas.push(("log", |x, y| (x * x + y.exp()).log(), |x, y| (x * x + y.exp()).ln()));
        let [mut stream, _] = streams(3);
        let at = |terms: [f64; 5], time: f64| terms.iter().rev().fold(0.0, |sum, c| sum * time + c);
        for (text, enclose, evaluate) in formulas {
            let mut monotone = 0;
            for _ in 0..2000 {
                let step = 2.0 / (1 << stream.below(9)) as f64;
                let [x, y] = [(); 2].map(|()| {
                    [0, 1, 2, 3, 4].map(|power| 4.0 * (stream.unit() - 0.5) * step.powi(power))
                });
                let model = enclose(Taylor::level(x), Taylor::level(y));
                let times = (-20..=20).map(|time| f64::from(time) / 20.0);
                let values: Vec<_> = times.clone().map(|t| evaluate(at(x, t), at(y, t))).collect();
                for (time, &value) in times.zip(&values).filter(|(_, value)| value.is_finite()) {
                    let slack = 1e-11 * (1.0 + value.abs() + model.polynomial.size());
                    let miss = (value - at(model.polynomial.terms, time)).abs();
                    let is_inside = model.low - slack <= value && value <= model.high + slack;
                    assert!(is_inside && miss <= model.remainder() + slack, "{text}: {model:?}");
                }
                if model.is_monotone() && values.iter().all(|value| value.is_finite()) {
                    let never = |sign: f64| {
                        values.windows(2).all(|it| sign * (it[1] - it[0]) <= 1e-11 * it[0].abs())
                    };
                    assert!(never(1.0) || never(-1.0), "{text} turns: {model:?}");
                    monotone += 1;
                }
            }
            assert!(monotone > 500, "{text} is shown to be monotone {monotone} times");
        }
    }
}
