//! The joint density of two levels.

use std::io::{self, Write};

use super::grid::Grid;
use super::partition::Partition;
use crate::interface::number::{Exact, significant};
use crate::report::error::Error;
use crate::report::measure::unknown_name;
use crate::solve::layout::Layout;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct JointRequest {
    /// Two names, or none if the model has just two levels.
    pub levels: Vec<String>,
    /// None stands for the last time of any measure.
    pub times: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Joint {
    names: [String; 2],
    pub(super) axes: [usize; 2],
    pub(super) times: Vec<f64>,
    /// The points of each level.
    levels: [Vec<f64>; 2],
    /// At each time, the probability of each pair of points.
    pub(super) masses: Vec<Vec<f64>>,
}

impl Joint {
    /// How the header of the file ends.
    pub const LAST_COLUMNS: &str = ",probability,density";

    pub(super) fn new(
        request: &JointRequest,
        layout: &Layout,
        partition: &Partition,
        last_time: Option<f64>,
    ) -> Result<Joint, Error> {
        let all: Vec<String> =
            partition.axes.iter().map(|axis| layout.name_of(axis.cell)).collect();
        let names = if request.levels.is_empty() { &all } else { &request.levels };
        let names: [String; 2] = names.clone().try_into().map_err(|_| {
            Error::usage("a joint density is of two levels; name each with `--level`")
        })?;
        let find = |name: &String| {
            let found =
                all.iter().position(|known| known.replace(' ', "") == name.replace(' ', ""));
            found.ok_or_else(|| unknown_name("level", name, all.iter().map(String::as_str)))
        };
        let axes = [find(&names[0])?, find(&names[1])?];
        let mut times = request.times.clone();
        times.extend(last_time.filter(|_| request.times.is_empty()));
        if times.is_empty() || times.iter().any(|time| !(time.is_finite() && *time >= 0.0)) {
            return Err(Error::usage(
                "a joint density needs a time of 0 or more; give it with `--at`",
            ));
        }
        Ok(Joint { names, axes, times, levels: Default::default(), masses: Vec::new() })
    }

    pub(super) fn prepare(&mut self, grid: &Grid) {
        self.masses = vec![Vec::new(); self.times.len()];
        self.levels = self.axes.map(|axis| {
            (0..grid.meshes[axis].points())
                .map(|at| significant(grid.level(axis, at), 12))
                .collect()
        });
    }

    /// One line for each time and pair of points. The density is the probability over the area that
    /// is nearer to that pair than to any other.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let [first, second] = &self.names;
        writeln!(out, "time,\"{first}\",\"{second}\"{}", Joint::LAST_COLUMNS)?;
        let point = |axis: usize, at: usize| {
            let levels = &self.levels[axis];
            let width =
                (levels[(at + 1).min(levels.len() - 1)] - levels[at.saturating_sub(1)]) / 2.0;
            (Exact(levels[at]), if width > 0.0 { width } else { 1.0 })
        };
        for (&time, masses) in self.times.iter().zip(&self.masses) {
            for (at, &mass) in masses.iter().enumerate() {
                let len = self.levels[1].len();
                let ((x, width), (y, height)) = (point(0, at / len), point(1, at % len));
                let (time, density) = (Exact(time), Exact(mass / width / height));
                writeln!(out, "{time},{x},{y},{},{density}", Exact(mass))?;
            }
        }
        Ok(())
    }
}
