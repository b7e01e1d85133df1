//! The sizes of shapes and text.

use super::diagram::{Node, Shape};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

pub const NAME_SIZE: f64 = 13.0;
pub const DETAIL_SIZE: f64 = 11.0;
pub const LINE_HEIGHT: f64 = 14.0;

/// No font is at hand, so this errs on the wide side.
pub fn text_width(text: &str, size: f64) -> f64 {
    let widths = text.chars().map(|c| match c {
        ' ' | 'i' | 'l' | 'j' | 't' | 'f' | 'r' | '.' | ',' | ':' | ';' | '(' | ')' | '[' | ']'
        | '!' | '|' => 0.38,
        'm' | 'w' | 'M' | 'W' | '\u{2e80}'.. => 1.0,
        'a'..='z' | '0'..='9' | '_' => 0.62,
        _ => 0.76,
    });
    widths.sum::<f64>() * size
}

impl Point {
    pub fn towards(self, other: Point, share: f64) -> Point {
        Point { x: self.x + (other.x - self.x) * share, y: self.y + (other.y - self.y) * share }
    }
}

impl Node {
    pub fn text_width(&self) -> f64 {
        let details = self.details.iter().map(|line| text_width(line, DETAIL_SIZE));
        details.fold(text_width(&self.name, NAME_SIZE), f64::max)
    }

    pub fn holds_its_text(&self) -> bool {
        matches!(self.shape, Shape::Operator | Shape::Leaf)
    }

    /// Half the width and half the height of the shape.
    pub fn radii(&self) -> Point {
        let (x, y) = match self.shape {
            Shape::Place(_) | Shape::Variable | Shape::Fluid => (16.0, 16.0),
            Shape::Exponential | Shape::General | Shape::Never => (6.0, 18.0),
            Shape::Instant => (1.5, 18.0),
            Shape::Case => (5.0, 5.0),
            Shape::InputGate | Shape::OutputGate => (10.0, 11.0),
            Shape::Operator | Shape::Leaf => (
                self.text_width() / 2.0 + 10.0,
                13.0 + self.details.len() as f64 * LINE_HEIGHT / 2.0,
            ),
        };
        Point { x, y }
    }

    /// The room for the shape in the middle, its name above and its details below.
    pub fn extent(&self) -> Point {
        let radii = self.radii();
        let lines = if self.holds_its_text() { 0 } else { self.details.len().max(1) };
        Point {
            x: self.text_width().max(2.0 * radii.x),
            y: 2.0 * (radii.y + lines as f64 * LINE_HEIGHT),
        }
    }

    /// A point at the side, through which a line from `outside` keeps clear of the text.
    pub fn approach(&self, centre: Point, outside: Point) -> Point {
        let (radii, rise) = (self.radii(), outside.y - centre.y);
        let run = (self.extent().x / 2.0).max(radii.x + 14.0).copysign(outside.x - centre.x);
        Point { x: centre.x + run, y: centre.y + 1.2 * radii.y * rise / (rise.abs() + 30.0) }
    }

    /// Where a line from `outside` to the centre meets the shape.
    pub fn border(&self, centre: Point, outside: Point) -> Point {
        let radii = self.radii();
        let (x, y) = ((outside.x - centre.x) / radii.x, (outside.y - centre.y) / radii.y);
        let reach = match self.shape {
            Shape::Place(_) | Shape::Variable | Shape::Fluid | Shape::Case => {
                (x * x + y * y).sqrt()
            }
            // The tip points away from the activity.
            Shape::InputGate => x.max(2.0 * y.abs() - x),
            Shape::OutputGate => (-x).max(2.0 * y.abs() + x),
            _ => x.abs().max(y.abs()),
        };
        centre.towards(outside, 1.0 / reach.max(1.0))
    }
}
