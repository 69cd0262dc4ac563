//! Labels that arrive late.

use cp_engine::{CellProblem, Error, Event, Row, Status, Value};
use cp_testkit::assert_close;

use crate::{MODELS, assert_same_intervals, engine, forecast, labelled, mixed, reloaded, settings};

#[test]
fn under_a_delay_a_row_is_predicted_from_the_rows_before_the_delay() {
    let rows = mixed(1, 70);
    for (model, window) in MODELS.into_iter().flat_map(|model| [(model, None), (model, Some(25))]) {
        let make = |delay| {
            engine(|s| (s.model, s.window, s.delay, s.monitor) = (Some(model), window, delay, true))
        };
        let (mut delayed, mut prompt) = (make(Some(7)), make(None));
        for (step, row) in rows.iter().enumerate() {
            delayed = reloaded(&delayed);
            let (got, want) =
                (delayed.step(&labelled(row)).unwrap(), forecast(&prompt, labelled(row)));
            assert_same_intervals(got, &want);
            assert_close(got.p_value.unwrap(), want.p_value.unwrap(), 1e-9);
            // The monitor gets the p-values of the run without a delay, seven rows later.
            if let Some(earlier) = step.checked_sub(7) {
                let evidence = prompt.step(&labelled(&rows[earlier])).unwrap().log10_martingale;
                assert_close(got.log10_martingale.unwrap(), evidence.unwrap(), 1e-7);
            }
        }
        assert_eq!(delayed.rows_waiting(), 7);
    }
}

#[test]
fn labels_in_any_order_score_what_was_issued() {
    let (rows, ids) = (mixed(2, 90), (0..90).map(|id| id.to_string()).collect::<Vec<_>>());
    for model in MODELS {
        let mut late =
            engine(|s| (s.model, s.id, s.regions) = (Some(model), Some("id".into()), true));
        let (mut prompt, mut summary) = (engine(|s| s.model = Some(model)), late.summary());
        let mut misses = 0;
        for start in (0..90).step_by(10) {
            let mut issued = Vec::new();
            for at in start..start + 10 {
                let answer = late.step(&Row::new(&rows[at].0).with_id(&ids[at])).unwrap().clone();
                assert_same_intervals(&answer, &forecast(&prompt, Row::new(&rows[at].0)));
                summary.push(&answer);
                issued.push(answer);
            }
            late = reloaded(&late);
            late.configure(&settings(|s| s.regions = true)).unwrap();
            for offset in [3, 9, 0, 4, 8, 1, 7, 2, 6, 5] {
                let (at, then) = (start + offset, &issued[offset]);
                let label =
                    Row::new(&[Value::Missing; 2]).with_id(&ids[at]).with_target(rows[at].1);
                let now = late.step(&label).unwrap();
                assert_eq!((now.status, now.prediction), (Status::Revealed, then.prediction));
                assert_eq!((&now.intervals, &now.regions), (&then.intervals, &then.regions));
                let learned = prompt.step(&labelled(&rows[at])).unwrap();
                assert_close(now.p_value.unwrap(), learned.p_value.unwrap(), 1e-9);
                misses += u64::from(!then.intervals[0].contains(rows[at].1));
                summary.push(now);
            }
        }
        let coverage = summary.levels()[0].coverage();
        assert_eq!((coverage.steps(), coverage.misses(), late.rows_waiting()), (90, misses, 0));
    }
}

#[test]
fn levels_adapt_to_the_intervals_that_were_issued() {
    let rows = mixed(3, 200);
    let (mut delayed, mut by_ticket) =
        (engine(|s| (s.adapt, s.delay) = (Some(0.05), Some(5))), engine(|s| s.adapt = Some(0.05)));
    let (mut issued, mut want) = (Vec::new(), 0.2);
    for (step, row) in rows.iter().enumerate() {
        issued.push(by_ticket.issue(&Row::new(&row.0)).unwrap());
        assert_same_intervals(delayed.step(&labelled(row)).unwrap(), &issued[step].answer);
        if let Some(at) = step.checked_sub(5) {
            by_ticket.reveal(issued[at].ticket, rows[at].1).unwrap();
            want += 0.05 * (0.2 - f64::from(!issued[at].answer.intervals[0].contains(rows[at].1)));
        }
        assert_close(delayed.inspect().adapted[0], want, 1e-12);
    }
}

#[test]
fn a_refused_id_or_label_changes_nothing() {
    let (mut engine, rows) = (engine(|s| s.id = Some("id".into())), mixed(4, 2));
    let ticket = engine.issue(&Row::new(&rows[0].0).with_id("a")).unwrap().ticket;
    let (before, bare) = (engine.to_bytes(), [Value::Missing; 2]);
    for (row, want) in [
        (Row::new(&rows[1].0).with_id("a"), CellProblem::IdWaiting("a".into())),
        (Row::new(&bare).with_id("b").with_target(1.0), CellProblem::IdUnknown("b".into())),
        (Row::new(&rows[1].0), CellProblem::NoId),
        (Row::new(&bare).with_id("a").with_target(1e200), CellProblem::NotUsable(1e200)),
    ] {
        assert!(matches!(engine.step(&row), Err(Error::Cell { problem, .. }) if problem == want));
    }
    let error = engine.configure(&settings(|s| s.epsilon = vec![0.1])).unwrap_err();
    assert!(error.to_string().contains("waiting rows were answered with epsilon=0.2"), "{error}");
    assert_eq!(engine.to_bytes(), before);
    assert_eq!(engine.reveal(ticket, 1.0).unwrap().status, Status::Revealed);
    assert_eq!(engine.reveal(ticket, 1.0).err(), Some(Error::UnknownTicket));
}

#[test]
fn old_rows_expire_and_any_can_be_cancelled() {
    let (mut engine, rows) = (engine(|s| s.expire = Some(3)), mixed(5, 100));
    let issue = |row: &([Value<'_>; 2], f64)| engine.issue(&Row::new(&row.0)).unwrap().ticket;
    let tickets: Vec<_> = rows.iter().map(issue).collect();
    assert!(matches!(engine.events().collect::<Vec<_>>()[..], [Event::Expired { row: 4, .. }]));
    assert_eq!((engine.rows_waiting(), reloaded(&engine).inspect().rows_expired), (3, 97));
    assert_eq!(engine.reveal(tickets[96], 0.0).err(), Some(Error::UnknownTicket));
    assert!(engine.reveal(tickets[97], 0.0).is_ok());
    assert!(engine.cancel(tickets[99]) && !engine.cancel(tickets[99]));
}
