//! What a run is told as, in words and on a page.

use cp_engine::{Columns, Engine, Kind, Model, Row, RunSummary, Settings, Value};
use cp_report::{OutputColumns, Report, event_notice, inspect, summary_lines};
use cp_schema::{FrontEnd, Rank};

const MARKUP: &str = "<script>&";

/// A run on synthetic rows, of which one in five has a category with thirty times the noise.
fn run(settings: Settings) -> (Engine, RunSummary, Report) {
    let mut engine =
        Engine::new(Columns::new(MARKUP, [("shop", Kind::Category)]), settings).unwrap();
    let mut summary = engine.summary();
    let mut report = Report::new(MARKUP, &summary);
    for step in 0..1000_u32 {
        let (shop, spread) = if step % 5 == 0 { (MARKUP, 30.0) } else { ("small", 1.0) };
        let features = [Value::Text(shop)];
        let row = Row::new(&features).with_target(spread * f64::from(step * step).sin());
        let answer = engine.step(&row).unwrap();
        summary.push(answer);
        report.push(answer, &summary);
    }
    (engine, summary, report)
}

#[test]
fn a_summary_counts_the_misses_and_names_the_remedy_in_its_readers_words() {
    let (engine, summary, _) = run(Settings::default());
    let misses = summary.levels()[0].coverage().misses();
    for (front, remedy) in
        [(FrontEnd::Command, "; --group shop"), (FrontEnd::Python, "; group=\"shop\"")]
    {
        let lines = summary_lines(&summary, &summary.diagnose(&engine), &[], front);
        assert_eq!(lines[0], "1000 rows");
        assert!(
            lines[1].starts_with(&format!("epsilon 0.05: {misses} misses against 50.0 expected"))
        );
        assert!(
            lines.iter().any(|it| it.starts_with("warning: where") && it.contains(remedy)),
            "{lines:?}"
        );
    }
}

#[test]
fn a_page_keeps_the_users_text_as_text() {
    let (engine, summary, report) = run(Settings::default());
    let page = report.render(&summary, &summary.diagnose(&engine), FrontEnd::Command).unwrap();
    assert!(!page.contains(MARKUP) && page.contains("&lt;script&gt;&amp;"));
    assert!(page.contains("<strong>Warning:</strong> where") && page.contains("verdict bad"));
}

#[test]
fn a_notice_has_the_rank_of_its_event() {
    let (mut engine, ..) = run(Settings::default());
    drop(engine.events());
    engine.step(&Row::new(&[Value::Text("Small")])).unwrap();
    engine.step(&Row::new(&[Value::Missing])).unwrap();
    engine.end_input();
    let notices: Vec<_> =
        engine.events().map(|it| event_notice(&it, "y", FrontEnd::Python)).collect();
    assert_eq!(
        [notices[0].rank, notices[1].rank, notices[2].rank],
        [Rank::Doubt, Rank::Hint, Rank::Note]
    );
    let expected =
        r#"note: row 1001, column "shop": "Small" is a new category, apart from "small""#;
    assert_eq!(notices[0].to_string(), expected);
}

#[test]
fn the_columns_and_the_description_follow_the_settings() {
    let mut settings = Settings::default();
    (settings.model, settings.epsilon) = (Some(Model::Gauss), vec![0.1]);
    (settings.quantiles, settings.monitor) = (vec![0.5], true);
    let (engine, summary, _) = run(settings);
    let names = OutputColumns::new(summary.settings()).names.join(",");
    assert_eq!(names, "y,prediction,p_value,lower_0.1,upper_0.1,q_0.5,log10_martingale");
    let words = inspect(&engine, &[], FrontEnd::Command);
    assert!(
        words.starts_with("model:     --model gauss\nanswers:   --epsilon 0.1 --side both"),
        "{words}"
    );
}
