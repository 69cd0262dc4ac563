//! Times as users have them.

use super::*;

const HOUR: i64 = 3_600_000;

fn dated(times: impl IntoIterator<Item = Time>) -> Vec<Observation> {
    times.into_iter().zip(noise(1, 5000)).map(|(time, y)| Observation::at(time, y)).collect()
}

/// The step, the seasons and the next two times.
fn outlook(times: impl IntoIterator<Item = Time>) -> String {
    let mut forecaster = Forecaster::new(params(2)).unwrap();
    forecaster.learn(&dated(times)).unwrap();
    let (facts, next) = (forecaster.facts(), forecaster.forecast(&[]).unwrap());
    let next: Vec<_> = next.iter().map(|it| it.time.unwrap().to_string()).collect();
    format!("{} {:.1?} {}", facts.step.unwrap(), facts.seasons, next.join(" "))
}

fn business_days(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(|at| (at / 5 * 7 + at % 5) as f64)
}

fn gaps(rows: &[Observation]) -> usize {
    backtest(params(1), rows).iter().filter(|it| it.row.is_none()).count() - 1
}

#[test]
fn each_kind_of_step_is_found_and_continued() {
    let month = |at: i16, day| Time::date(2021 + at / 12, 1 + (at % 12) as i8, day);
    let end = |at| (28..=31).rev().find_map(|day| month(at, day)).unwrap();
    assert_eq!(outlook((0..37).map(end)), "1 month [12.0] 2024-02-29 2024-03-31");
    assert_eq!(outlook((0..9).map(|at| end(3 * at + 2))), "3 months [4.0] 2023-06-30 2023-09-30");
    assert_eq!(outlook((0..5).flat_map(|at| month(12 * at, 1))), "1 year [] 2026-01-01 2027-01-01");
    assert_eq!(
        outlook((0..30).flat_map(|at| month(at, 1 + (at * at % 3) as i8))),
        "1 month [12.0] 2023-07-01 2023-08-01"
    );
    assert_eq!(
        outlook((0..20).map(|at| day(f64::from(28 * at)))),
        "28 days [13.0] 2025-07-14 2025-08-11"
    );
    assert_eq!(
        outlook((0..20).map(|at| day(f64::from(7 * at)))),
        "7 days [52.2] 2024-05-20 2024-05-27"
    );
    assert_eq!(
        outlook(business_days(10).map(day)),
        "1 day, 5 days a week [5.0, 260.9] 2024-01-15 2024-01-16"
    );
    let hours = business_days(15)
        .flat_map(|date| (9..17).map(move |hour| day(date + f64::from(hour) / 24.0)));
    assert_eq!(
        outlook(hours),
        "1 hour, 8 steps a day, 5 days a week [8.0, 40.0] 2024-01-22T09:00:00 2024-01-22T10:00:00"
    );
    let without_sundays = (0..41).filter(|at| at % 7 != 6).map(|at| day(f64::from(at)));
    assert_eq!(outlook(without_sundays), "1 day, 6 days a week [6.0, 313.1] 2024-02-12 2024-02-13");
    assert_eq!(outlook((0..30).map(|at| Time::Number(0.1 * f64::from(at)))), "0.1 [] 3 3.1");
    let rounded =
        (0..40).map(|at| Time::Number((1000.0 * (1990.0 + f64::from(at) / 12.0)).round() / 1000.0));
    assert!(outlook(rounded).starts_with("0.0833"));
}

#[test]
fn weekends_at_a_months_edge_and_closures_of_half_a_day_or_a_season_are_foreseen() {
    let weekday = |at: i16, days: &mut dyn Iterator<Item = i8>| {
        let mut dates = days.flat_map(|day| Time::date(2019 + at / 12, 1 + (at % 12) as i8, day));
        dates.find(|date| (date.instant() / 86_400_000.0 - MONDAY).rem_euclid(7.0) < 5.0).unwrap()
    };
    assert_eq!(
        outlook((0..61).map(|at| weekday(at, &mut (1..=31).rev()))),
        "1 month [12.0] 2024-02-29 2024-03-29"
    );
    assert_eq!(
        outlook((0..64).map(|at| weekday(at, &mut (1..=31)))),
        "1 month [12.0] 2024-05-01 2024-06-03"
    );
    let summers =
        (2019..2025).flat_map(|year| (5..10).flat_map(move |month| Time::date(year, month, 1)));
    assert_eq!(outlook(summers), "1 month, 5 months a year [5.0] 2025-05-01 2025-06-01");
    let hours = |date: i32| {
        (9..[18, 18, 18, 18, 18, 13, 0][date as usize % 7])
            .map(move |hour| day(f64::from(24 * date + hour) / 24.0))
    };
    assert_eq!(
        outlook((0..70).flat_map(hours)),
        "1 hour, 49 steps a week [49.0] 2024-03-11T09:00:00 2024-03-11T10:00:00"
    );
}

#[test]
fn an_offset_that_no_change_of_the_clocks_explains_is_converted() {
    let at =
        |hour: i64, offset: i64| Time::Date((hour + offset) * HOUR, Some(3600 * offset as i32));
    let mixed = (0..100).map(|hour| at(hour, if hour < 76 { -5 } else { 0 }));
    assert_eq!(
        numbers(&backtest(params(1), &dated(mixed))),
        numbers(&backtest(params(1), &dated((0..100).map(|hour| at(hour, -5)))))
    );
}

#[test]
fn rows_may_come_in_any_order() {
    let mut rows = dated(business_days(90).map(day));
    let sorted = backtest(params(3), &rows);
    rows.reverse();
    let reversed = backtest(params(3), &rows);
    assert_eq!(numbers(&sorted), numbers(&reversed));
    assert!(sorted.iter().zip(reversed.iter()).all(|(a, b)| a.row.map(|row| 91 - row) == b.row));
}

#[test]
fn an_absent_row_is_a_missing_target() {
    let mut rows = dated((0..200).map(|at| day(f64::from(at))));
    [20, 50, 51, 52, 120].into_iter().for_each(|at| rows[at].y = None);
    let present: Vec<_> = rows.iter().filter(|row| row.y.is_some()).cloned().collect();
    assert_eq!(numbers(&backtest(params(4), &rows)), numbers(&backtest(params(4), &present)));
    assert_eq!(gaps(&present), 5);
}

#[test]
fn weekends_and_recurring_holidays_are_no_gaps_and_keep_the_weekdays_in_place() {
    assert_eq!(gaps(&dated(business_days(300).map(day))), 0);
    let open = business_days(900).enumerate().filter(|(at, _)| at % 23 != 22);
    let row = |((_, date), noise): ((_, f64), f64)| {
        Observation::at(day(date), noise + 30.0 * (date % 7.0))
    };
    let rows: Vec<_> = open.zip(noise(2, 900)).map(row).collect();
    assert_eq!(gaps(&rows), 2);
    // Only the day after a holiday is forecast for the wrong weekday.
    let scored = at_step(&backtest(params(1), &rows), 1, 400);
    assert!(
        scored.iter().filter(|(it, y)| it.contains(*y) && it.width() < 15.0).count()
            > scored.len() * 3 / 4
    );
}

#[test]
fn daylight_saving_makes_no_gap_and_no_repeat() {
    // The clocks go forward on day 20 and back on day 50, at 01:00 UTC.
    let offset = |hour: i64| if (20 * 24 + 1..50 * 24 + 1).contains(&hour) { 2 } else { 1 };
    let hourly = (0..70 * 24)
        .map(|hour| Time::Date((hour + offset(hour)) * HOUR, Some(3600 * offset(hour) as i32)));
    assert_eq!(gaps(&dated(hourly)), 0);
    let local = |date: i64| Time::Date(24 * date * HOUR, Some(3600 * offset(24 * date) as i32));
    assert_eq!(gaps(&dated((0..70).map(local))), 0);
    let in_utc = (1..70).map(|date| Time::Date((24 * date - offset(24 * date)) * HOUR, None));
    assert_eq!(gaps(&dated(in_utc)), 0);
}

#[test]
fn a_gap_widens_the_forecasts_of_a_random_walk() {
    let walk = noise(3, 400)
        .into_iter()
        .scan(0.0, |sum, step| Some(*sum + step).inspect(|next| *sum = *next));
    let mut rows = plain(&walk.collect::<Vec<_>>());
    rows[380..388].iter_mut().for_each(|row| row.y = None);
    let forecasts = backtest(params(1), &rows);
    let width = |row| at_step(&forecasts, 1, row)[0].0.width();
    assert!((2.0..4.0).contains(&(width(388) / width(379))), "{}", width(388) / width(379));
}
