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
    pub fn distance(self, other: Point) -> f64 {
        ((self.x - other.x).powi(2) + (self.y - other.y).powi(2)).sqrt()
    }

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

    /// A point on the border, and one beside it through which a line keeps clear of the text. `side`
    /// is -1 for the left or 1 for the right, and `height` lies between those.
    pub fn port(&self, centre: Point, side: f64, height: f64) -> [Point; 2] {
        let radii = self.radii();
        let reach = match (self.shape, side < 0.0) {
            (Shape::Place(_) | Shape::Variable | Shape::Fluid | Shape::Case, _) => {
                (1.0 - height * height).sqrt()
            }
            (Shape::InputGate, true) | (Shape::OutputGate, false) => 1.0 - 2.0 * height.abs(),
            _ => 1.0,
        };
        let at =
            |x: f64, y: f64| Point { x: centre.x + side * x, y: centre.y + y * height * radii.y };
        [at(reach * radii.x, 1.0), at((self.extent().x / 2.0).max(radii.x + 18.0), 1.5)]
    }
}
