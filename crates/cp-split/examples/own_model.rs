//! Intervals around a rule of thumb, checked on synthetic journeys that it was not made from.

use cp_split::{Level, Predictor, SplitParams, SplitPredictor};

fn main() -> cp_split::Result<()> {
    let minutes = |kilometres: f64| 5.0 + 2.0 * kilometres;
    let mut model = SplitPredictor::new(SplitParams::default().with_equal_tails(true))?;
    for journey in (1..=200).map(f64::from) {
        let kilometres = 10.0 + 8.0 * journey.sin();
        let delay = (2.0 * (journey * journey).cos()).exp();
        model.learn(&[minutes(kilometres)], minutes(kilometres) + delay)?;
    }
    let interval = model.predict(&[minutes(12.0)])?.interval(Level::new(0.1)?);
    println!(
        "the rule says {}; expect {:.1} to {:.1}",
        minutes(12.0),
        interval.lower(),
        interval.upper()
    );
    Ok(())
}
