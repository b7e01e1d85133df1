//! Where each cell of each place stands in a dense marking.

use std::ops::Range;

use crate::interface::fault::{Cause, Fault};
use crate::interface::spec::Site;

/// The most cells that a marking may have.
const MOST_CELLS: u64 = 10_000_000;

/// The permutations of a dimension that leave the model's behaviour as it is.
#[derive(Clone, Debug)]
pub enum Freedom {
    None,
    /// Any, separately for each value of these enclosing dimensions.
    Replicas(&'static [usize]),
    /// Any within each of the subclasses, which have these sizes.
    Colours(Vec<i64>),
    Rotations,
}

#[derive(Clone, Debug)]
pub struct Dim {
    pub size: i64,
    pub freedom: Freedom,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Integer,
    /// The bits of an `f64`, like `Level`.
    Real,
    Level,
}

#[derive(Debug)]
pub struct Place {
    pub name: &'static str,
    pub site: Site,
    pub content: Content,
    /// Its dimensions; the last varies fastest.
    pub axes: &'static [usize],
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub(super) dims: Vec<Dim>,
    pub(super) places: &'static [Place],
    /// The first cell of each place, and then the number of cells.
    pub starts: Vec<usize>,
}

impl Layout {
    pub fn new(dims: Vec<Dim>, places: &'static [Place]) -> Result<Layout, Fault> {
        let mut starts = vec![0];
        let mut needed = 0.0;
        for place in places {
            needed += place.axes.iter().map(|&dim| dims[dim].size as f64).product::<f64>();
            if needed > MOST_CELLS as f64 {
                return Err(Fault::new(Cause::TooLarge { needed, limit: MOST_CELLS }, place.site));
            }
            starts.push(needed as usize);
        }
        Ok(Layout { dims, places, starts })
    }

    pub(super) fn len(&self) -> usize {
        self.starts[self.places.len()]
    }

    pub(super) fn size(&self, dim: usize) -> usize {
        self.dims[dim].size as usize
    }

    pub(super) fn cells(&self, place: usize) -> Range<usize> {
        self.starts[place]..self.starts[place + 1]
    }

    pub(super) fn place_of(&self, cell: usize) -> usize {
        self.starts.partition_point(|&start| start <= cell) - 1
    }

    pub(super) fn index_of(&self, cell: usize) -> Vec<usize> {
        let place = self.place_of(cell);
        let mut rest = cell - self.starts[place];
        let mut index = vec![0; self.places[place].axes.len()];
        for (index, &dim) in index.iter_mut().zip(self.places[place].axes).rev() {
            (*index, rest) = (rest % self.size(dim), rest / self.size(dim));
        }
        index
    }

    /// Such as `queue` or `link[2, 0]`.
    pub(super) fn name_of(&self, cell: usize) -> String {
        let name = self.places[self.place_of(cell)].name;
        match self.index_of(cell) {
            index if index.is_empty() => name.to_owned(),
            index => format!("{name}{index:?}"),
        }
    }

    /// The first cells that are not zero, for a message.
    pub(super) fn describe(&self, marking: &[i64]) -> String {
        const SHOWN: usize = 30;
        let filled = marking.iter().enumerate().filter(|(_, value)| **value != 0);
        let show = |(cell, &value): (usize, &i64)| match self.places[self.place_of(cell)].content {
            Content::Integer => format!("{} = {value}", self.name_of(cell)),
            _ => format!("{} = {}", self.name_of(cell), f64::from_bits(value as u64)),
        };
        let mut cells: Vec<String> = filled.clone().take(SHOWN).map(show).collect();
        match filled.count() {
            0 => cells.push("empty".to_owned()),
            count if count > SHOWN => cells.push(format!("and {} more", count - SHOWN)),
            _ => {}
        }
        cells.join(", ")
    }
}
