//! Finding the step from the first few times of a series.

use super::calendar::{Calendar, is_weekend, month_number};
use crate::time::{DAY, HOUR, Time, civil};

/// How far, as a share of the step, a number may be from a whole number of steps.
pub(super) const SLACK: f64 = 0.1;
/// How many days a monthly date may wander, as the third Friday or the last business day does.
pub(super) const MONTHLY_SLACK: i64 = 6;
/// The two nearest rows may be this many steps apart.
const SPARSEST: i64 = 3;

/// The step of two or more rising numbers, if they have one.
pub(super) fn step_of_numbers(times: &[Time]) -> Option<f64> {
    let spans: Vec<f64> = times.windows(2).map(|two| two[1].instant() - two[0].instant()).collect();
    let least = spans.iter().copied().fold(f64::INFINITY, f64::min);
    let step =
        spans.iter().sum::<f64>() / spans.iter().map(|span| (span / least).round()).sum::<f64>();
    let is_regular = spans.iter().all(|span| (span / step - (span / step).round()).abs() <= SLACK);
    (is_regular && step > 0.0).then_some(step)
}

/// The calendar of two or more rising dates, if they have one.
pub(super) fn calendar_of_dates(times: &[Time]) -> Option<Calendar> {
    let locals: Vec<i64> = times.iter().filter_map(|time| time.local()).collect();
    let spans: Vec<i64> = locals.windows(2).map(|two| two[1] - two[0]).collect();
    let whole_days = |span: i64| (span + DAY / 2).div_euclid(DAY) * DAY;
    if spans.iter().all(|&span| span > HOUR && (span - whole_days(span)).abs() <= HOUR) {
        let spans: Vec<i64> = spans.into_iter().map(whole_days).collect();
        let days = common_step(&spans).map(|step| Calendar::fixed(step, locals[0]));
        return months(&locals, 0).or(days).or_else(|| months(&locals, MONTHLY_SLACK));
    }
    // When the clocks change, the rows keep their spacing either in UTC or on the local clock.
    let elapsed = times.windows(2).map(|two| (two[1].instant() - two[0].instant()) as i64);
    let step = common_step(&elapsed.collect::<Vec<_>>()).max(common_step(&spans));
    months(&locals, 0).or(step.map(|step| Calendar::fixed(step, locals[0])))
}

/// A step of months, if no date is more than `slack` days from one day of its month.
fn months(locals: &[i64], slack: i64) -> Option<Calendar> {
    let dates: Vec<_> = locals.iter().map(|&local| civil(local)).collect();
    let are_ends = dates.iter().all(|date| i64::from(date.days_in_month() - date.day()) <= slack);
    let days = dates.iter().map(|date| date.day());
    let day = match (are_ends, days.clone().min()?) {
        (true, _) => 31,
        (_, 1) => 1,
        _ => days.max()?,
    };
    let is_near = |date: &jiff::civil::DateTime| {
        i64::from(date.day() - day.min(date.days_in_month())).abs() <= slack
    };
    let spans: Vec<i64> =
        locals.windows(2).map(|two| month_number(two[1]) - month_number(two[0])).collect();
    let step = common_step(&spans).filter(|_| dates.iter().all(is_near))?;
    let (time, closed) = (locals[0].rem_euclid(DAY), [false; 12]);
    let plain = Calendar::Months { step, day, time, on_weekdays: false, closed };
    let on_weekdays = !locals.iter().copied().any(is_weekend)
        && locals.iter().any(|&local| is_weekend(plain.time_of(month_number(local))));
    Some(Calendar::Months { step, day, time, on_weekdays, closed })
}

/// The greatest common divisor of positive spans, unless every span is far longer.
fn common_step(spans: &[i64]) -> Option<i64> {
    let least = spans.iter().copied().min().filter(|&least| least > 0)?;
    let divisor = spans.iter().fold(least, |mut a, &span| {
        let mut b = span;
        while b > 0 {
            (a, b) = (b, a % b);
        }
        a
    });
    (least <= SPARSEST * divisor).then_some(divisor)
}
