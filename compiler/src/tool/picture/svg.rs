//! Draws laid-out diagrams as SVG. Styles are attributes, so that none leaks into a page that
//! holds the picture.

use super::diagram::{Diagram, Edge, Line, Node, Shape};
use super::geometry::{DETAIL_SIZE, LINE_HEIGHT, NAME_SIZE, Point, text_width};
use super::layout::{Layout, Route};

const INK: &str = "#1c2430";
const FAINT: &str = "#566170";
const BLUE: &str = "#1f5fbf";
const RED: &str = "#c4372c";

/// The diagrams, one below another, and then the note.
pub fn document(title: &str, drawings: &[(Diagram, Layout)], note: Option<&str>) -> String {
    let (mut body, mut size) = (String::new(), Point { x: 1.0, y: 1.0 });
    for (diagram, layout) in drawings {
        body += &format!(
            "<g transform=\"translate(0 {:.1})\">\n{}</g>\n",
            size.y,
            drawing(diagram, layout)
        );
        size = Point { x: size.x.max(layout.size.x), y: size.y + layout.size.y };
    }
    if let Some(note) = note {
        let width = text_width(note, NAME_SIZE) + 32.0;
        body += &text(Point { x: 16.0, y: size.y + 20.0 }, note, NAME_SIZE, FAINT, "start");
        size = Point { x: size.x.max(width), y: size.y + 32.0 };
    }
    let (width, height, title) = (size.x.ceil(), size.y.ceil(), escaped(title));
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" stroke-linejoin=\"round\">\n<title>{title}</title>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

fn drawing(diagram: &Diagram, layout: &Layout) -> String {
    let (mut below, mut above) = (String::new(), String::new());
    for (frame, (at, size)) in diagram.frames.iter().zip(&layout.frames) {
        below += &format!(
            "<rect x=\"{:.1}\" y=\"{:.1}\" width=\"{:.1}\" height=\"{:.1}\" rx=\"6\" fill=\"{BLUE}\" fill-opacity=\"0.04\" stroke=\"#9db1cf\"/>\n",
            at.x, at.y, size.x, size.y
        );
        above += &text(
            Point { x: at.x + 6.0, y: at.y + 13.0 },
            &frame.title,
            DETAIL_SIZE,
            BLUE,
            "start",
        );
    }
    for (edge, route) in diagram.edges.iter().zip(&layout.routes) {
        below += &line(edge, route);
        above += &text(
            Point { y: route.label.y - 5.0, ..route.label },
            &edge.label,
            DETAIL_SIZE,
            INK,
            "middle",
        );
    }
    for (node, &centre) in diagram.nodes.iter().zip(&layout.centres) {
        below += &shape(node, centre);
        let radius = node.radii().y;
        let (name, details) = if node.holds_its_text() {
            (17.0 - radius, 31.0 - radius)
        } else {
            (-radius - 4.0, radius + 12.0)
        };
        above +=
            &text(Point { y: centre.y + name, ..centre }, &node.name, NAME_SIZE, INK, "middle");
        for (row, detail) in (0..).zip(&node.details) {
            let y = centre.y + details + f64::from(row) * LINE_HEIGHT;
            above += &text(Point { y, ..centre }, detail, DETAIL_SIZE, FAINT, "middle");
        }
    }
    below + &above
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// With a white rim, to be legible where it crosses a line.
fn text(Point { x, y }: Point, text: &str, size: f64, colour: &str, anchor: &str) -> String {
    if text.is_empty() {
        return String::new();
    }
    format!(
        "<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size}\" text-anchor=\"{anchor}\" fill=\"{colour}\" \
         stroke=\"white\" stroke-width=\"3\" paint-order=\"stroke\">{}</text>\n",
        escaped(text)
    )
}

fn circle(Point { x, y }: Point, radius: f64, fill: &str, stroke: &str) -> String {
    format!(
        "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"{fill}\" stroke=\"{stroke}\" stroke-width=\"1.3\"/>\n"
    )
}

fn polygon(corners: [Point; 3], fill: &str) -> String {
    let corners = corners.map(|Point { x, y }| format!("{x:.1},{y:.1}"));
    format!("<polygon points=\"{}\" fill=\"{fill}\"/>\n", corners.join(" "))
}

fn shape(node: &Node, centre: Point) -> String {
    let radii = node.radii();
    let at = |x: f64, y: f64| Point { x: centre.x + x * radii.x, y: centre.y + y * radii.y };
    let bar = |fill: &str, more: &str| {
        let Point { x, y } = at(-1.0, -1.0);
        let (width, height) = (2.0 * radii.x, 2.0 * radii.y);
        format!(
            "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{fill}\" stroke=\"{INK}\" stroke-width=\"1.3\"{more}/>\n"
        )
    };
    match node.shape {
        Shape::Place(count) => {
            let ring = [(-0.33, -0.33), (0.33, 0.33), (0.33, -0.33), (-0.33, 0.33)];
            let dots = ring
                .into_iter()
                .take(usize::from(count & !1))
                .chain((count % 2 == 1).then_some((0.0, 0.0)));
            let dots: String = dots.map(|(x, y)| circle(at(x, y), 2.4, INK, INK)).collect();
            circle(centre, radii.x, "white", INK) + &dots
        }
        Shape::Variable => circle(centre, radii.x, "#ffd59a", INK),
        Shape::Fluid => {
            circle(centre, radii.x, "white", BLUE) + &circle(centre, radii.x - 4.0, "#d6e6ff", BLUE)
        }
        Shape::Case => circle(centre, radii.x, "white", INK),
        Shape::Exponential => bar("white", ""),
        Shape::General | Shape::Instant => bar(INK, ""),
        Shape::Never => bar("white", " stroke-dasharray=\"3 2\""),
        Shape::InputGate => polygon([at(-1.0, 0.0), at(1.0, -1.0), at(1.0, 1.0)], RED),
        Shape::OutputGate => polygon([at(1.0, 0.0), at(-1.0, -1.0), at(-1.0, 1.0)], INK),
        Shape::Operator => bar("white", " rx=\"12\""),
        Shape::Leaf => bar("white", ""),
    }
}

fn line(edge: &Edge, route: &Route) -> String {
    let points = &route.points;
    let (tip, before) = (points[points.len() - 1], points[points.len() - 2]);
    let length = tip.distance(before).max(0.1);
    let back = |distance: f64| tip.towards(before, distance / length);
    let arrow = |size: f64, colour| {
        let base = back(size);
        let (x, y) = ((base.y - tip.y) * 0.4, (tip.x - base.x) * 0.4);
        polygon(
            [tip, Point { x: base.x + x, y: base.y + y }, Point { x: base.x - x, y: base.y - y }],
            colour,
        )
    };
    let (colour, width, dashes, head, gap) = match edge.line {
        Line::Arc => (INK, 1.1, "none", arrow(8.0, INK), 6.0),
        Line::Inhibitor => (INK, 1.1, "none", circle(back(4.0), 3.5, "white", INK), 6.0),
        Line::Interrupt => (RED, 1.1, "none", circle(back(4.0), 3.5, RED, RED), 6.0),
        Line::Read => (FAINT, 1.0, "4 3", String::new(), 0.0),
        Line::Link => (INK, 1.1, "none", String::new(), 0.0),
        Line::Flow => (BLUE, 4.0, "none", arrow(13.0, BLUE), 11.0),
        Line::Flush => (BLUE, 2.5, "6 3", arrow(11.0, BLUE), 9.0),
    };
    // Each bend is rounded between the middles of its two sides.
    let mut path = format!("M{:.1} {:.1}", points[0].x, points[0].y);
    for bend in points.windows(3) {
        let (from, to) = (bend[0].towards(bend[1], 0.5), bend[1].towards(bend[2], 0.5));
        path += &format!(
            "L{:.1} {:.1}Q{:.1} {:.1} {:.1} {:.1}",
            from.x, from.y, bend[1].x, bend[1].y, to.x, to.y
        );
    }
    let Point { x, y } = back(f64::min(gap, length / 2.0));
    format!(
        "<path d=\"{path}L{x:.1} {y:.1}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-dasharray=\"{dashes}\"/>\n{head}"
    )
}
