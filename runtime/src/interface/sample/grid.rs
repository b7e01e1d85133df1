//! The bins of a histogram.

use crate::interface::number::{Exact, tidy};

/// Bins of equal width, each closed below and open above. Its cells are the bins with one more
/// at each end for the values outside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    low: f64,
    high: f64,
    bins: usize,
}

impl Grid {
    pub(crate) fn new(low: f64, high: f64, bins: f64, most: usize) -> Result<Grid, String> {
        if !((high - low).is_finite() && low < high) {
            let (low, high) = (Exact(low), Exact(high));
            return Err(format!(
                "a histogram needs finite ends in rising order, not {low}, {high}"
            ));
        }
        if !(1.0..=most as f64).contains(&bins) || bins != libm::floor(bins) {
            let bins = Exact(bins);
            return Err(format!("the bins must be a whole number from 1 to {most}, not {bins}"));
        }
        Ok(Grid { low, high, bins: bins as usize })
    }

    pub fn cells(self) -> usize {
        self.bins + 2
    }

    /// A value that misses an edge only by rounding counts as on it.
    pub fn cell_of(self, value: f64) -> usize {
        let position = (value - self.low) / self.width() + 1e-9;
        if position < 0.0 { 0 } else { (position as usize).min(self.bins) + 1 }
    }

    pub fn ends(self, cell: usize) -> (f64, f64) {
        let edge = |cell: usize| match cell {
            0 => f64::NEG_INFINITY,
            _ if cell <= self.bins => tidy(self.low, (cell - 1) as f64 * self.width()),
            _ if cell == self.bins + 1 => self.high,
            _ => f64::INFINITY,
        };
        (edge(cell), edge(cell + 1))
    }

    /// The factor from a cell's probability to what is reported: a density, except outside.
    pub fn scale(self, cell: usize) -> f64 {
        if (1..=self.bins).contains(&cell) { 1.0 / self.width() } else { 1.0 }
    }

    pub(crate) fn width(self) -> f64 {
        (self.high - self.low) / self.bins as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_on_an_edge_belongs_to_the_bin_above() {
        let grid = Grid::new(0.0, 1.0, 20.0, 100).unwrap();
        assert_eq!(grid.ends(grid.cell_of(0.15)), (0.15, 0.2));
        assert_eq!(grid.ends(grid.cell_of(-0.01)), (f64::NEG_INFINITY, 0.0));
        assert_eq!(grid.ends(grid.cell_of(1.0)), (1.0, f64::INFINITY));
    }
}
