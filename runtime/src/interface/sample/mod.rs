//! What is kept of the values of a random variable.

mod grid;
mod sketch;

pub use grid::Grid;
pub use sketch::Sketch;

/// The sums and the sketch that the wanted views of one variable need, beside its mean.
/// An observable is a position in a list of sums.
#[derive(Clone, Debug, Default)]
pub struct Views {
    /// The observable of the distance from `centre`; the next is that of its square.
    pub moments: Option<usize>,
    /// A value near the variable's, so that a large offset costs its variance no digits.
    pub centre: f64,
    /// Each grid with the first of its observables, one for each cell.
    pub grids: Vec<(Grid, usize)>,
    pub sketch: Option<usize>,
}

impl Views {
    pub fn is_empty(&self) -> bool {
        self.moments.is_none() && self.grids.is_empty() && self.sketch.is_none()
    }

    #[inline]
    pub fn record(
        &self,
        value: f64,
        weight: f64,
        sketches: &mut [Sketch],
        mut add: impl FnMut(usize, f64),
    ) {
        if let Some(observable) = self.moments {
            let distance = value - self.centre;
            add(observable, weight * distance);
            add(observable + 1, weight * distance * distance);
        }
        for &(grid, first) in &self.grids {
            add(first + grid.cell_of(value), weight);
        }
        if let Some(sketch) = self.sketch {
            sketches[sketch].add(value, weight);
        }
    }
}
