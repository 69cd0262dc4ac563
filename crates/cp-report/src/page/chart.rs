//! Drawing shapes on a pair of axes, as SVG. No user's text comes here.

use std::error::Error;

use plotters::prelude::*;

use super::trace::Span;
use crate::words::rounded;

pub(super) type Drawn<T> = Result<T, Box<dyn Error>>;
type Point = (f64, f64);

/// Colours that stay apart under the common kinds of colour blindness.
pub(super) const LEVELS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(230, 159, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167)];
pub(super) const PALE: RGBColor = RGBColor(150, 195, 230);
pub(super) const MISS: RGBColor = RGBColor(213, 50, 20);
pub(super) const INK: RGBColor = RGBColor(50, 50, 50);

pub(super) enum Shape {
    /// It breaks where a value is not finite.
    Line(Vec<Point>, RGBColor),
    Dashed(Vec<Point>, RGBColor),
    /// For each x, a lower and an upper value. Infinite ones run off the chart.
    Band(Vec<(f64, Point)>, RGBColor),
    /// For each x, a dot, or a stroke between two values.
    Marks(Vec<(f64, Point)>, RGBColor, u32),
    /// Bars up from 0, each from one x to another.
    Bars(Vec<(Point, f64)>, RGBColor),
}

pub(super) struct Chart {
    pub(super) size: (u32, u32),
    pub(super) x: (Span, &'static str),
    pub(super) y: Span,
    pub(super) shapes: Vec<Shape>,
}

/// A range that is finite and wide enough to put ticks on.
fn axis(span: Span, margin: f64) -> std::ops::Range<f64> {
    let (low, high) = span
        .map_or((0.0, 1.0), |(low, high)| (low.clamp(-1e200, 1e200), high.clamp(-1e200, 1e200)));
    let size = low.abs().max(high.abs());
    let pad = if high - low > (1e-11 * size).max(1e-200) {
        margin * (high - low)
    } else {
        (0.01 * size).max(0.5)
    };
    low - pad..high + pad
}

/// Enough digits to tell the ticks of an axis apart.
fn tick_label(value: f64, range: &std::ops::Range<f64>) -> String {
    let span = range.end - range.start;
    let digits = 3.0 + (range.start.abs().max(range.end.abs()) / span).log10().max(0.0);
    rounded(if value.abs() < 1e-9 * span { 0.0 } else { value }, digits as usize)
}

impl Chart {
    pub(super) fn to_svg(&self) -> Drawn<String> {
        self.to_svg_with(80, &|x| tick_label(x, &axis(self.x.0, 0.0)))
    }

    /// The same with other labels under the x axis, which are about `spacing` pixels apart.
    pub(super) fn to_svg_with(
        &self,
        spacing: usize,
        label: &dyn Fn(f64) -> String,
    ) -> Drawn<String> {
        let (xs, ys, mut svg) = (axis(self.x.0, 0.0), axis(self.y, 0.04), String::new());
        let clip = |y: f64| y.clamp(ys.start, ys.end);
        {
            let area = SVGBackend::with_string(&mut svg, self.size).into_drawing_area();
            let label_width = 20
                + 7 * tick_label(ys.end, &ys).len().max(tick_label(ys.start, &ys).len()).max(5)
                    as u32;
            let mut chart = ChartBuilder::on(&area)
                .margin(8)
                .margin_right(spacing as u32 * 7 / 20)
                .x_label_area_size(38)
                .y_label_area_size(label_width)
                .build_cartesian_2d(xs.clone(), ys.clone())?;
            chart
                .configure_mesh()
                .x_labels(self.size.0 as usize / spacing)
                .y_labels(7)
                .max_light_lines(0)
                .bold_line_style(BLACK.mix(0.07))
                .label_style(("sans-serif", 15))
                .x_label_formatter(&|&x| label(x))
                .y_label_formatter(&|&y| tick_label(y, &ys))
                .x_desc(self.x.1)
                .draw()?;
            let area = chart.plotting_area();
            for shape in &self.shapes {
                match shape {
                    Shape::Line(points, colour) => {
                        for run in
                            points.split(|point| !point.1.is_finite()).filter(|run| !run.is_empty())
                        {
                            let run: Vec<Point> = run.iter().map(|&(x, y)| (x, clip(y))).collect();
                            area.draw(&PathElement::new(run, colour.stroke_width(2)))?;
                        }
                    }
                    Shape::Dashed(points, colour) => {
                        area.draw(&plotters::element::DashedPathElement::new(
                            points.clone(),
                            6,
                            5,
                            colour.stroke_width(1),
                        ))?;
                    }
                    Shape::Band(edges, colour) => {
                        let upper = edges.iter().map(|&(x, (_, high))| (x, clip(high)));
                        let lower = edges.iter().rev().map(|&(x, (low, _))| (x, clip(low)));
                        area.draw(&Polygon::new(
                            upper.chain(lower).collect::<Vec<_>>(),
                            colour.mix(0.2),
                        ))?;
                    }
                    Shape::Marks(marks, colour, radius) => {
                        for &(x, (low, high)) in marks {
                            if low == high {
                                area.draw(&Circle::new((x, clip(low)), *radius, colour.filled()))?;
                            } else {
                                area.draw(&PathElement::new(
                                    [(x, clip(low)), (x, clip(high))],
                                    colour.mix(0.7),
                                ))?;
                            }
                        }
                    }
                    Shape::Bars(bars, colour) => {
                        for &((from, to), height) in bars {
                            area.draw(&Rectangle::new(
                                [(from, 0.0), (to, height)],
                                colour.mix(0.6).filled(),
                            ))?;
                        }
                    }
                }
            }
        }
        // Inside HTML the namespace is implied, and the page then names no address at all.
        Ok(svg.replacen(r#" xmlns="http://www.w3.org/2000/svg""#, r#" role="img""#, 1))
    }
}
