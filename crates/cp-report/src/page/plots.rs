//! The plots of the report.

use cp_core::Level;

use super::chart::{Chart, INK, LEVELS, MISS, PALE, Shape};
use super::sample::{Point, Sample};
use super::trace::{BINS, Span, Stretch, Trace, join, span_of};

const WIDE: (u32, u32) = (1000, 340);
const HALF: (u32, u32) = (490, 280);

fn by_row(trace: &Trace, size: (u32, u32), y: Span, shapes: Vec<Shape>) -> Chart {
    let rows = trace.stretches.iter().fold(None, |span, stretch| join(span, stretch.rows));
    Chart { size, x: (rows, "row"), y, shapes }
}

fn series<T>(trace: &Trace, value: impl Fn(&Stretch) -> Option<T>) -> Vec<(f64, T)> {
    trace
        .stretches
        .iter()
        .filter_map(|stretch| Some((stretch.last_row(), value(stretch)?)))
        .collect()
}

fn ends(spans: &[(f64, (f64, f64))]) -> impl Iterator<Item = f64> {
    spans.iter().flat_map(|&(_, (low, high))| [low, high])
}

/// The range of most of the finite values, so that a few wild early ones do not flatten the rest.
fn bulk(values: impl Iterator<Item = f64>) -> Span {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    let trim = values.len() / 30;
    span_of(values[trim..values.len() - trim].iter().copied())
}

pub(super) fn responses(trace: &Trace) -> Chart {
    let (band, covered, missed) =
        (series(trace, |s| s.band), series(trace, |s| s.covered), series(trace, |s| s.missed));
    let y = join(span_of(ends(&covered).chain(ends(&missed))), bulk(ends(&band)));
    let mut misses: Vec<_> =
        missed.iter().flat_map(|&(x, (low, high))| [(x, (low, low)), (x, (high, high))]).collect();
    misses.dedup();
    let radius = if misses.len() > 300 { 1 } else { 3 };
    by_row(
        trace,
        WIDE,
        y,
        vec![
            Shape::Band(band, LEVELS[0]),
            Shape::Marks(covered, INK, 1),
            Shape::Marks(misses, MISS, radius),
        ],
    )
}

pub(super) fn by_prediction(sample: &Sample) -> Chart {
    let all = &sample.points;
    // The first predictions of a run can be far from every response.
    let targets = span_of(all.iter().filter_map(|point| point.target));
    let near = join(targets, bulk(all.iter().map(|point| point.prediction)));
    let is_near =
        |point: &&Point| near.is_some_and(|(low, high)| (low..=high).contains(&point.prediction));
    let shown = || all.iter().filter(is_near);
    let strokes: Vec<_> = shown()
        .filter_map(|point| Some((point.prediction, point.ends?)))
        .filter(|(_, (low, high))| low.is_finite() || high.is_finite())
        .collect();
    let dots = |is_missed: bool| {
        let dot = |point: &Point| point.target.map(|y| (point.prediction, (y, y)));
        shown().filter(|point| point.is_missed == is_missed).filter_map(dot).collect()
    };
    let x = span_of(shown().map(|point| point.prediction))
        .map(|(low, high)| (low - 0.01 * (high - low), high + 0.01 * (high - low)));
    Chart {
        size: WIDE,
        x: (x, "prediction"),
        y: join(targets, bulk(ends(&strokes))),
        shapes: vec![
            Shape::Marks(strokes, PALE, 1),
            Shape::Marks(dots(false), INK, 2),
            Shape::Marks(dots(true), MISS, 3),
        ],
    }
}

pub(super) fn errors(trace: &Trace, levels: usize, outside: Level) -> Chart {
    let (mut shapes, mut y) = (Vec::new(), Some((0.0, 1.0)));
    for (level, &colour) in (0..levels).zip(LEVELS.iter().cycle()) {
        let counts = series(trace, |stretch| Some(stretch.levels[level].0));
        let usual = |coverage: &cp_engine::Coverage| {
            let band = coverage.band(outside);
            (*band.start() as f64, *band.end() as f64)
        };
        let band: Vec<_> = counts.iter().map(|(x, coverage)| (*x, usual(coverage))).collect();
        let misses: Vec<_> =
            counts.iter().map(|(x, coverage)| (*x, coverage.misses() as f64)).collect();
        y = join(y, span_of(ends(&band).chain(misses.iter().map(|point| point.1))));
        let coarse = counts.iter().step_by(40).chain(counts.last());
        let expected = coarse.map(|(x, coverage)| (*x, coverage.expected())).collect();
        shapes.extend([
            Shape::Band(band, colour),
            Shape::Dashed(expected, colour),
            Shape::Line(misses, colour),
        ]);
    }
    by_row(trace, HALF, y, shapes)
}

pub(super) fn widths(trace: &Trace, levels: usize) -> Chart {
    let (mut shapes, mut most) = (Vec::new(), 0f64);
    for (level, &colour) in (0..levels).zip(LEVELS.iter().cycle()) {
        let medians = series(trace, |stretch| stretch.levels[level].1);
        most =
            most.max(bulk(medians.iter().map(|point| point.1)).map_or(0.0, |span| 1.15 * span.1));
        shapes.push(Shape::Line(medians, colour));
    }
    by_row(trace, HALF, Some((0.0, most)), shapes)
}

pub(super) fn p_values(trace: &Trace) -> Chart {
    let (width, counts) = (1.0 / BINS as f64, trace.histogram.map(|count| count as f64));
    let even = counts.iter().sum::<f64>() * width;
    let bars = (0..)
        .zip(counts)
        .map(|(bin, count)| ((f64::from(bin) * width, (f64::from(bin) + 0.92) * width), count));
    let shapes = vec![
        Shape::Bars(bars.collect(), LEVELS[0]),
        Shape::Dashed(vec![(0.0, even), (1.0, even)], INK),
    ];
    Chart {
        size: HALF,
        x: (Some((0.0, 1.0)), "p-value"),
        y: span_of(counts.into_iter().chain([0.0, 1.0])),
        shapes,
    }
}

pub(super) fn martingale(trace: &Trace, ratio: f64) -> Chart {
    let peaks = series(trace, |stretch| stretch.martingale.map(|span| span.1));
    let y = span_of(peaks.iter().map(|point| point.1).chain([0.0, ratio.log10()]));
    let alarm = peaks
        .first()
        .into_iter()
        .chain(peaks.last())
        .map(|point| (point.0, ratio.log10()))
        .collect();
    by_row(trace, HALF, y, vec![Shape::Dashed(alarm, MISS), Shape::Line(peaks, INK)])
}
