//! A service that quotes delivery times, restarts, and learns each true time when it comes.
//! The orders are synthetic.

use cp_engine::{Columns, Engine, Error, Kind, Row, Settings, Value};

/// The distance and depot of an order, and the hours that it will turn out to take.
fn order(number: u32) -> (f64, &'static str, f64) {
    let km = f64::from(number * 37 % 90 + 10);
    let (depot, handling) = if number.is_multiple_of(3) { ("north", 5.0) } else { ("south", 2.0) };
    (km, depot, handling + km / 20.0 + f64::from(number * number).sin())
}

fn main() -> Result<(), Error> {
    let columns = Columns::new("hours", [("km", Kind::Number), ("depot", Kind::Category)]);
    let mut settings = Settings::default();
    (settings.epsilon, settings.monitor) = (vec![0.1], true);
    let mut stored = Engine::new(columns, settings)?.to_bytes();

    let mut on_the_road = Vec::new();
    for day in 0..10 {
        // Every morning the service starts again from what it stored.
        let mut engine = Engine::from_bytes(&stored)?;
        let mut summary = engine.summary();
        for (ticket, hours) in on_the_road.drain(..) {
            summary.push(engine.reveal(ticket, hours)?);
        }
        for (km, depot, hours) in (20 * day..20 * (day + 1)).map(order) {
            let issued = engine.issue(&Row::new(&[Value::Number(km), Value::Text(depot)]))?;
            summary.push(&issued.answer);
            on_the_road.push((issued.ticket, hours));
        }
        let tally = &summary.levels()[0];
        let (late, width) = (tally.coverage().misses(), tally.median_width().unwrap_or(f64::NAN));
        println!("day {day}: {late} of yesterday's quotes missed; today's are {width:.1} h wide");
        engine.events().for_each(|event| println!("{event:?}"));
        stored = engine.to_bytes();
    }
    Ok(())
}
