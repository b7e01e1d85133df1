//! Draws lines with their confidence bands as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::SIGNATURE;
use crate::interface::number::{Exact, significant};
use crate::report::error::{Error, printable};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
pub const MOST_SERIES: usize = COLOURS.len();

/// Twice the size at which a plot is shown, for the library rounds to whole pixels.
const SIZE: (u32, u32) = (1600, 800);
const FONT: (&str, u32) = ("sans-serif", 32);
const LEGEND_LINE: i32 = 40;
const LEGEND_LETTER: i32 = 16;
/// A line with more points than this shows only those that did not converge.
const MOST_DOTS: usize = 50;

pub struct Chart<'a> {
    pub x_label: &'a str,
    pub y_label: &'a str,
    pub is_histogram: bool,
    pub series: &'a [Series],
}

pub struct Series {
    pub label: String,
    pub marks: Vec<Mark>,
}

#[derive(Clone, Copy)]
pub struct Mark {
    pub x: f64,
    pub y: f64,
    pub band: Option<(f64, f64)>,
    pub converged: bool,
}

/// Maps numbers of any size to a range that the library divides well.
struct Scale {
    /// The size of one unit; `None` for powers of ten.
    unit: Option<f64>,
    range: Range<f64>,
}

impl Scale {
    /// `values` decide whether it is logarithmic; it also makes room for `others`.
    fn new(values: Vec<f64>, others: Vec<f64>, margin: f64) -> Scale {
        let mut sorted: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
        sorted.sort_by(f64::total_cmp);
        let (least, most) = (*sorted.first().unwrap_or(&0.0), *sorted.last().unwrap_or(&1.0));
        let is_logarithmic =
            least > 0.0 && most >= 100.0 * least && sorted[(sorted.len() - 1) / 2] <= most / 10.0;
        let size = least.abs().max(most.abs());
        let unit = if size.is_normal() { libm::exp10(libm::floor(libm::log10(size))) } else { 1.0 };
        let mut scale = Scale { unit: (!is_logarithmic).then_some(unit), range: 0.0..1.0 };
        let places = [least, most].into_iter().chain(others).map(|value| scale.place(value));
        let places = places.filter(|place| place.abs() < 1e12);
        let (low, high) =
            places.fold((f64::MAX, f64::MIN), |(low, high), p| (low.min(p), high.max(p)));
        let margin = if high - low < 1e-6 { 0.5 } else { margin * (high - low) };
        scale.range = if low == 0.0 && !is_logarithmic { 0.0 } else { low - margin }..high + margin;
        scale
    }

    fn place(&self, value: f64) -> f64 {
        self.unit.map_or_else(|| libm::log10(value.max(0.0)), |unit| value / unit)
    }

    fn within(&self, value: f64) -> f64 {
        self.place(value).clamp(self.range.start, self.range.end)
    }

    fn label(&self, place: f64) -> String {
        let value = match self.unit {
            Some(_) if place.abs() < 1e-10 => 0.0,
            Some(unit) => place * unit,
            None if (place - libm::round(place)).abs() < 1e-6 => libm::exp10(libm::round(place)),
            None => return String::new(),
        };
        match significant(value, 9) {
            value if value.abs() >= 1e7 => format!("{value:e}"),
            value => Exact(value).to_string(),
        }
    }
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub fn draw(chart: &Chart) -> Result<String, Error> {
    let mut svg = String::new();
    let drawn = {
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        (area.fill(&WHITE))
            .and_then(|()| legend(&area, chart.series))
            .and_then(|height| lines(&area.margin(height, 0, 0, 0), chart))
            .and_then(|()| area.present())
    };
    drawn.map_err(|error| Error::other(format!("cannot plot `{}`: {error}", chart.y_label)))?;
    Ok(svg.replacen('>', &format!(">{SIGNATURE}"), 1))
}

/// Draws the legend above the plot, where it hides nothing, and gives its height.
fn legend(area: &Area, series: &[Series]) -> Result<i32, DrawingAreaErrorKind<std::io::Error>> {
    let (left, mut x, mut y) = (170, 170, 0);
    for (series, colour) in
        series.iter().zip(COLOURS).filter(|(series, _)| !series.label.is_empty())
    {
        let width = 90 + LEGEND_LETTER * crate::cli::format::table::width(&series.label) as i32;
        if y == 0 || x + width > SIZE.0 as i32 {
            (x, y) = (left, y + LEGEND_LINE);
        }
        area.draw(&PathElement::new([(x, y - 10), (x + 44, y - 10)], colour.stroke_width(6)))?;
        area.draw(&Text::new(printable(&series.label), (x + 54, y - 21), FONT))?;
        x += width;
    }
    Ok(y)
}

fn lines(area: &Area, chart: &Chart) -> Drawn {
    let marks = || chart.series.iter().flat_map(|series| &series.marks);
    let floor = chart.is_histogram.then_some(0.0);
    let across = Scale::new(marks().map(|mark| mark.x).collect(), Vec::new(), 0.02);
    let ends = marks().filter_map(|mark| mark.band).flat_map(|(low, high)| [low, high]);
    let up = Scale::new(marks().map(|mark| mark.y).chain(floor).collect(), ends.collect(), 0.05);

    let mut plot = ChartBuilder::on(area)
        .margin(24)
        .margin_right(50)
        .x_label_area_size(90)
        .y_label_area_size(160)
        .build_cartesian_2d(across.range.clone(), up.range.clone())?;
    plot.configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(225, 225, 225).stroke_width(2))
        .axis_style(BLACK.stroke_width(2))
        .label_style(FONT)
        .axis_desc_style(FONT)
        .x_desc(printable(chart.x_label))
        .y_desc(printable(chart.y_label))
        .x_label_formatter(&|place| across.label(*place))
        .y_label_formatter(&|place| up.label(*place))
        .draw()?;

    let at = |mark: &Mark, y: f64| (across.within(mark.x), up.within(y));
    for (series, colour) in chart.series.iter().zip(COLOURS) {
        // What has no value, or no interval, leaves a gap.
        for run in series.marks.split(|mark| !mark.x.is_finite() || mark.band.is_none()) {
            let lower = run.iter().filter_map(|mark| Some(at(mark, mark.band?.0)));
            let upper = run.iter().rev().filter_map(|mark| Some(at(mark, mark.band?.1)));
            plot.draw_series([Polygon::new(
                lower.chain(upper).collect::<Vec<_>>(),
                colour.mix(0.22),
            )])?;
        }
        for run in series.marks.split(|mark| !mark.x.is_finite() || !mark.y.is_finite()) {
            let line: Vec<_> = run.iter().map(|mark| at(mark, mark.y)).collect();
            plot.draw_series([PathElement::new(line, colour.stroke_width(4))])?;
            let has_dots = !chart.is_histogram && series.marks.len() <= MOST_DOTS;
            for mark in run.iter().filter(|mark| has_dots || !mark.converged && !chart.is_histogram)
            {
                let centre = at(mark, mark.y);
                plot.draw_series([Circle::new(
                    centre,
                    if mark.converged { 7 } else { 11 },
                    colour.filled(),
                )])?;
                plot.draw_series(
                    (!mark.converged).then(|| Circle::new(centre, 7, WHITE.filled())),
                )?;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn svg(label: &str, points: &[(f64, f64)]) -> String {
        let marks = points.iter().map(|&(x, y)| Mark { x, y, band: Some((y, y)), converged: true });
        let series = [Series { label: label.to_owned(), marks: marks.collect() }];
        draw(&Chart { x_label: label, y_label: label, is_histogram: false, series: &series })
            .unwrap()
    }

    #[test]
    fn labels_stay_text() {
        let svg = svg("<b>&", &[(0.0, 0.0), (1.0, 1.0)]);
        assert!(svg.contains("&lt;b&gt;&amp;") && !svg.contains("<b>"));
    }

    #[test]
    fn numbers_of_any_size_get_an_axis() {
        let has_label =
            |points: &[(f64, f64)], label| svg("", points).lines().any(|line| line == label);
        assert!(has_label(&[(1.0, 1e-300), (2.0, 3e-300)], "2e-300"));
        assert!(has_label(&[(1.0, -1e308), (2.0, 1e308)], "-1e308"));
        assert!(has_label(&[(10.0, 5.0), (100.0, 5.0), (1e4, 5.0)], "1000"));
        assert!(has_label(&[(f64::INFINITY, f64::NAN)], "1"));
    }
}
