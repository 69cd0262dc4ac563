//! A job that wakes once a day, learns one row, and forecasts a week. The visits are synthetic.
//! Between the days, any serde format can hold the forecaster.

use cp_forecast::{Forecaster, Observation, Params, Time};

fn visits(day: u32) -> Observation {
    let weekend = if day % 7 < 2 { 60.0 } else { 0.0 };
    let count = 200.0 + weekend + 15.0 * f64::from(day * day).sin();
    Observation::at(Time::from_days(f64::from(19_700 + day)), count.round())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut forecaster = Forecaster::new(Params::with_horizon(7))?;
    forecaster.learn(&(0..365).map(visits).collect::<Vec<_>>())?;

    for day in 365..368 {
        forecaster.learn(&[visits(day)])?;
        for forecast in forecaster.forecast(&[])?.iter().filter(|forecast| forecast.step == 7) {
            let (time, intervals) = (forecast.time.ok_or("no time")?, forecast.intervals());
            intervals.for_each(|it| println!("{time}: from {} to {}", it.lower(), it.upper()));
        }
    }
    Ok(())
}
