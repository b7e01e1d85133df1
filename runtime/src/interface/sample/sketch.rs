//! A weighted distribution in bounded memory, for quantiles.

use crate::interface::wire;

/// Values stay exact while few are distinct. Past `capacity`, those that agree in their leading
/// bits share a bucket, which remembers its least and greatest so that bounds stay true.
#[derive(Clone, Debug)]
pub struct Sketch {
    capacity: usize,
    dropped_bits: u32,
    /// The first `sorted` are in order and apart.
    buckets: Vec<Bucket>,
    sorted: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Bucket {
    pub least: f64,
    pub greatest: f64,
    pub weight: f64,
}

wire!(Sketch { capacity, dropped_bits, buckets, sorted });
wire!(Bucket { least, greatest, weight });

const LEAST_BACKLOG: usize = 512;

impl Sketch {
    /// Buckets come out several times narrower than `precision`, relative to their values.
    pub fn with_precision(precision: f64) -> Sketch {
        let capacity = (128.0 / precision).clamp(8192.0, 262_144.0) as usize;
        Sketch { capacity, dropped_bits: 0, buckets: Vec::new(), sorted: 0 }
    }

    #[inline]
    pub fn add(&mut self, value: f64, weight: f64) {
        // Adding zero turns a negative zero into the other.
        self.buckets.push(Bucket { least: value + 0.0, greatest: value + 0.0, weight });
        self.compact_if_due();
    }

    pub fn absorb(&mut self, other: &Sketch, factor: f64) {
        self.dropped_bits = self.dropped_bits.max(other.dropped_bits);
        let scaled = other.buckets.iter().map(|b| Bucket { weight: b.weight * factor, ..*b });
        self.buckets.extend(scaled);
        self.compact_if_due();
    }

    /// Hands over the content, and is left empty.
    pub fn take(&mut self) -> Sketch {
        self.compact();
        let empty = Sketch { dropped_bits: 0, buckets: Vec::new(), sorted: 0, ..*self };
        std::mem::replace(self, empty)
    }

    #[inline]
    fn compact_if_due(&mut self) {
        if self.buckets.len() >= 2 * self.sorted + LEAST_BACKLOG {
            self.compact();
        }
    }

    /// Must come between the last addition and a question about quantiles.
    pub fn compact(&mut self) {
        self.buckets.sort_by_key(|bucket| rank(bucket.least));
        loop {
            let dropped = self.dropped_bits;
            self.buckets.dedup_by(|next, kept| {
                let same = rank(next.least) >> dropped == rank(kept.least) >> dropped;
                if same {
                    kept.greatest = kept.greatest.max(next.greatest);
                    kept.weight += next.weight;
                }
                same
            });
            if self.buckets.len() <= self.capacity {
                break;
            }
            self.dropped_bits += 1;
        }
        self.sorted = self.buckets.len();
    }

    pub fn weight(&self) -> f64 {
        self.buckets.iter().map(|bucket| bucket.weight).sum()
    }

    pub fn weight_up_to(&self, value: f64) -> f64 {
        self.buckets.iter().filter(|b| b.least <= value).map(|bucket| bucket.weight).sum()
    }

    /// The bucket that holds the quantile, and the quantile if that bucket is evenly filled.
    pub fn quantile(&self, level: f64) -> Option<(Bucket, f64)> {
        let mut missing = level * self.weight();
        let reached = |bucket: &&Bucket| {
            missing -= bucket.weight;
            missing <= 0.0
        };
        let bucket = *self.buckets.iter().find(reached).or(self.buckets.last())?;
        let excess = (-missing / bucket.weight).clamp(0.0, 1.0);
        Some((bucket, bucket.greatest - excess * (bucket.greatest - bucket.least)))
    }
}

/// Orders floats as integers, with near values sharing their leading bits.
fn rank(value: f64) -> u64 {
    let bits = value.to_bits();
    if value.is_sign_negative() { !bits } else { bits | 1 << 63 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_distinct_values_stay_exact() {
        let mut sketch = Sketch::with_precision(0.01);
        (0..10_000).for_each(|i| sketch.add(f64::from(i % 5 - 2), 1.0));
        sketch.compact();
        assert_eq!([0.1, 0.5, 0.81].map(|p| sketch.quantile(p).unwrap().1), [-2.0, 0.0, 2.0]);
    }

    #[test]
    fn many_values_stay_bounded_and_enclosed() {
        let mut sketch = Sketch::with_precision(0.01);
        (1..=200_000u64).for_each(|i| sketch.add((i * 7919 % 200_000 + 1) as f64, 1.0));
        sketch.compact();
        let (bucket, value) = sketch.quantile(0.9).unwrap();
        assert!(sketch.buckets.len() <= sketch.capacity);
        assert!(bucket.least <= 180_000.0 && 180_000.0 <= bucket.greatest);
        assert!((value - 180_000.0).abs() <= 1.0);
    }
}
