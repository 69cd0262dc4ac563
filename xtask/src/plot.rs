//! The SVG plots.

use cp_experiments::figures::Figure;
use cp_experiments::models::CONFIDENCES;
use plotters::coord::ranged1d::ValueFormatter;
use plotters::prelude::*;

use crate::Result;

/// Colours that stay apart under the common kinds of colour blindness.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(90, 90, 90),
];

/// The top of the paper's accuracy axis.
const TOP: f64 = 150.0;

/// A named line, in pieces.
pub type Series = (String, Vec<Vec<(f64, f64)>>);

fn draw<X, Y>(
    title: &str,
    (x, x_name): (X, &str),
    (y, y_name): (Y, &str),
    legend: SeriesLabelPosition,
    all: &[Series],
) -> Result<String>
where
    X: plotters::coord::ranged1d::AsRangedCoord<Value = f64>,
    Y: plotters::coord::ranged1d::AsRangedCoord<Value = f64>,
    X::CoordDescType: ValueFormatter<f64>,
    Y::CoordDescType: ValueFormatter<f64>,
{
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (720, 450)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut builder = ChartBuilder::on(&area);
        builder
            .caption(title, ("sans-serif", 21))
            .margin(12)
            .margin_right(36)
            .x_label_area_size(44)
            .y_label_area_size(62);
        let mut chart = builder.build_cartesian_2d(x, y)?;
        let (font, label) = (("sans-serif", 16), |value: &f64| format!("{}", *value as f32));
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(font)
            .x_desc(x_name)
            .y_desc(y_name);
        mesh.x_label_formatter(&label).y_label_formatter(&label).y_labels(16).draw()?;
        for ((name, pieces), colour) in all.iter().zip(COLOURS) {
            let style = colour.stroke_width(2);
            let paths = pieces.iter().map(|piece| PathElement::new(piece.clone(), style));
            chart
                .draw_series(paths)?
                .label(name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        chart
            .configure_series_labels()
            .position(legend)
            .label_font(font)
            .background_style(WHITE)
            .border_style(BLACK.mix(0.3))
            .draw()?;
    }
    Ok(svg)
}

/// The parts of a line that lie below the top. Each enters and leaves through the top edge, and
/// nothing is drawn along it, where it would pass for a value.
fn below_top(values: &[f64]) -> Vec<Vec<(f64, f64)>> {
    let points: Vec<(f64, f64)> = (1..)
        .map(f64::from)
        .zip(values.iter().map(|value| (value * 100.0).round() / 100.0))
        .collect();
    let piece = |run: &[(f64, f64)]| {
        let (first, last) = (run[0].0, run[run.len() - 1].0);
        let exit = (last < values.len() as f64).then_some((last + 1.0, TOP));
        [(first - 1.0, TOP)].into_iter().chain(run.iter().copied()).chain(exit).collect()
    };
    points.split(|point| point.1 > TOP).filter(|run| !run.is_empty()).map(piece).collect()
}

pub fn figure(figure: &Figure) -> Result<String> {
    let (run, steps) = (&figure.run, (0.0..600.0, "step n"));
    let series = |pieces: &dyn Fn(usize) -> Vec<Vec<(f64, f64)>>| {
        [0, 1, 2].map(|level| (CONFIDENCES[level].to_owned(), pieces(level)))
    };
    if !figure.shows_errors {
        let all = series(&|level| below_top(&run.medians[level]));
        return draw(
            &figure.title,
            steps,
            (0.0..TOP, "median interval width"),
            SeriesLabelPosition::UpperRight,
            &all,
        );
    }
    let all = series(&|level| {
        vec![
            (1..).map(f64::from).zip(run.errors[level].iter().map(|&count| count as f64)).collect(),
        ]
    });
    let top = (run.errors[0].last().unwrap_or(&0) + 1).next_multiple_of(10).max(20) as f64;
    draw(
        &figure.title,
        steps,
        (0.0..top, "cumulative errors"),
        SeriesLabelPosition::UpperLeft,
        &all,
    )
}

/// Time per step against rows, on logarithmic axes.
pub fn growth(all: &[Series]) -> Result<String> {
    let (rows, time) =
        (((1e3..1e7).log_scale(), "rows"), ((0.1..1e4).log_scale(), "microseconds per step"));
    draw(
        "Mean time of an on-line step, 10 features",
        rows,
        time,
        SeriesLabelPosition::UpperRight,
        all,
    )
}
