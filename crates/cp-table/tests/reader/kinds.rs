//! Which columns are numbers, dates, categories or no features at all.

use cp_schema::written::DecimalMark;
use cp_schema::{Role, Roles};
use cp_table::Options;

use crate::{MISSING, assert_refused, noise, open, open_file, read, table, target};

/// Thirty rows whose only feature goes round these cells.
fn cycle(cells: &[&str]) -> String {
    table("x,y", 30, |row| format!("{},{}", cells[row % cells.len()], noise(row)))
}

fn feature(text: &str) -> Vec<f64> {
    read(text, target("y")).unwrap().feature(0)
}

#[test]
fn only_columns_in_use_settle_the_notation_of_others() {
    let text = "picks,day,x,y\n\"1,2\",13/01/2024,4,86.055\n2,14/01/2024,1,53.001\n";
    let without = |names: &[&str]| Options {
        ignore: names.iter().map(|&name| name.into()).collect(),
        ..target("y")
    };
    let labels = Options { categorical: vec!["picks".into()], ..target("y") };
    for options in
        [without(&["picks"]), Options { keep: vec!["picks".into()], ..target("y") }, labels]
    {
        assert_eq!(read(text, options).unwrap().targets(), [86.055, 53.001]);
    }
    assert_refused(text, target("y"), &["row 1", "\"86.055\" is ambiguous", "--decimal"]);
    let comma = Options { decimal: Some(DecimalMark::Comma), ..target("y") };
    assert_eq!(read(text, comma).unwrap().targets(), [86055.0, 53001.0]);
    let lists = "picks,y\n\"1,2\",1.5\n\"4,6\",2.5\n";
    assert_refused(lists, target("y"), &["row 1", "could be a list", "--categorical"]);
    assert_eq!(feature(&lists.replace("4,6", "4,1")), [1.2, 4.1]);
    let dates = "day,x,y\n13/01/2024,01/02/2024,1\n";
    assert_eq!(read(dates, target("y")).unwrap().feature(1), [19_754.0]);
    assert_refused(dates, without(&["day"]), &["\"x\"", "--date-order"]);
}

#[test]
fn units_must_agree_unless_they_are_a_currency() {
    for cells in ["4.5 Lakh\n2,\"85,000\"", "85000\n2,4.5 Lakh", "300\n2,5 kg"] {
        assert_refused(format!("x,y\n1,{cells}\n"), target("y"), &["row 2", "units disagree"]);
    }
    assert_eq!(read("x,y\n1,$5\n2,6\n", target("y")).unwrap().targets(), [5.0, 6.0]);
    assert_eq!(read("x,y\n1,0\n2,6 kg\n", target("y")).unwrap().targets(), [0.0, 6.0]);
}

#[test]
fn labels_with_numbers_in_them_are_categories() {
    let scales: [&[&str]; 8] = [
        &["1. Yes", "2. No"],
        &["1 low", "2 high"],
        &["7 hours", "8 hours", "6 hours", "4 or less hours"],
        &["2014", "2014Q1", "2014Q2"],
        &["50-", "55-", "60-"],
        &["0", "1", "2", "3+"],
        &["<5", "5-10", ">10"],
        &["5 May", "6 May", "1 June"],
    ];
    for cells in scales {
        let codes: Vec<f64> = (0..30).map(|row| (row % cells.len()) as f64).collect();
        let reading = read(cycle(cells), target("y")).unwrap();
        assert!(reading.feature(0) == codes && reading.notes.contains("categories"), "{cells:?}");
    }
    assert_eq!(feature(&cycle(&["7 hours", "9 hours"]))[..2], [7.0, 9.0]);
    assert_eq!(feature(&cycle(&["50", "55-", "60"]))[..2], [50.0, -55.0]);
    assert_refused("x,y\n1,50-\n2,55-\n", target("y"), &["\"50-\"", "band"]);
}

#[test]
fn a_typo_or_a_limit_among_numbers_is_an_error() {
    let typo = cycle(&["1", "2", "3"]) + "2o,5\n1,6\n";
    assert_refused(typo, target("y"), &["row 31", "\"2o\" is not a number"]);
    // The limit may be in most rows or in few, and the numbers may repeat.
    for (every, digits) in [(3, 811), (3, 2), (20, 811)] {
        let is_limit = |row: usize| row.is_multiple_of(every) == (every == 20);
        let cell = |row| {
            if is_limit(row) { "<0.5".into() } else { (noise(row % digits) + 0.05).to_string() }
        };
        let text = table("x,y", 30, |row| format!("{},1", cell(row)));
        assert_refused(text, target("y"), &["\"x\"", "\"<0.5\" is a limit", "--categorical"]);
    }
    let cell =
        |row: usize| if row.is_multiple_of(3) { noise(row).to_string() } else { "BDL".into() };
    let words = table("x,y", 30, |row| format!("{},1", cell(row)));
    assert_refused(words, target("y"), &["\"BDL\" is not a number"]);
}

#[test]
fn markers_of_missing_numbers_are_missing() {
    for marker in ["..", ":", "#NAME?", "#NULL!", "#SPILL!", "#CALC!"] {
        assert_eq!(feature(&cycle(&["1.5", marker]))[..3], [1.5, MISSING, 1.5], "{marker}");
    }
    assert_eq!(feature(&cycle(&["a", ".."]))[..2], [0.0, 1.0]);
}

#[test]
fn periods_and_compact_dates_read_as_their_first_days() {
    const MONTHS: [&str; 12] =
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    type Spelling = fn(usize, usize) -> String;
    let spellings: [(&str, usize, Spelling); 7] = [
        ("x", 1, |year, month| format!("{year}{:02}01", month + 1)),
        ("month", 1, |year, month| format!("{year}{:02}", month + 1)),
        ("x", 1, |year, month| format!("{year} {}", MONTHS[month])),
        ("x", 1, |year, month| format!("{}-{}", MONTHS[month], year % 100)),
        ("x", 1, |year, month| format!("{year}M{:02}", month + 1)),
        ("x", 3, |year, month| format!("{year}Q{}", month / 3 + 1)),
        ("x", 3, |year, month| format!("Q{} {year}", month / 3 + 1)),
    ];
    for (name, step, spell) in spellings {
        let with = |spell: Spelling| {
            let line = |row: usize| format!("{},1", spell(2019 + row * step / 12, row * step % 12));
            feature(&table(&format!("{name},y"), 30, line))
        };
        assert_eq!(with(spell), with(|year, month| format!("{year}-{:02}-01", month + 1)));
    }
    assert_eq!(feature(&cycle(&["20231001", "20239999"]))[0], 20_231_001.0);
    assert_eq!(feature(&cycle(&["200011", "201012"]))[0], 200_011.0);
    // These are the days of one month, not thirty years.
    let days = read(table("x,y", 30, |row| format!("Jan-{:02},1", row + 1)), target("y")).unwrap();
    assert!(days.rows[0].1.is_empty() && days.notes.contains("left out"));
}

#[test]
fn a_time_can_run_past_a_day_but_not_change_its_parts() {
    assert_eq!(feature("x,y\n12:00,1\n36:00,2\n"), [0.5, 1.5]);
    assert_refused("x,y\n45:10,1\n1:02:03,2\n", target("y"), &["row 2", "hours and seconds"]);
}

#[test]
fn a_counter_is_left_out_only_if_it_is_named_as_one() {
    let with = |name: &str, step: usize| {
        let text =
            table(&format!("{name},y"), 30, |row| format!("{},{}", 1 + row * step, noise(row)));
        let reading = read(text, target("y")).unwrap();
        (reading.rows[0].1.len(), reading.notes)
    };
    for (name, step) in [("rownames", 1), ("rownames", 3), ("ID", 1), ("index", 1), ("S.No", 1)] {
        assert!(
            matches!(with(name, step), (0, notes) if notes.contains("numbers the rows")),
            "{name}"
        );
    }
    assert!(matches!(with("week", 1), (1, notes) if notes.contains("goes up by one")));
    assert_eq!(with("index", 3), (1, String::new()));
}

#[test]
fn a_group_is_categories_whatever_it_looks_like() {
    let roles = Roles::from_iter([(Role::Group, "x".into())]);
    let text = table("x,y", 30, |row| format!("{},1", 100 + row));
    for keep in [vec![], vec!["x".into()]] {
        let reading = read(&text, Options { roles: roles.clone(), keep, ..target("y") }).unwrap();
        assert_eq!(reading.feature(0)[..3], [0.0, 1.0, 2.0]);
    }
}

#[test]
fn too_many_categories_are_refused_before_any_row() {
    let panel = |names: usize| table("x,y", 4 * names, |row| format!("c{},1", row % names));
    let most = read(panel(2000), target("y")).unwrap();
    assert!(most.feature(0)[1999..2001] == [1999.0, 0.0] && most.notes.contains("slow"));
    let message =
        open(panel(2001).as_bytes(), target("y"), None, usize::MAX).unwrap_err().to_string();
    assert!(message.contains("2000 categories") && message.contains("--ignore \"x\""), "{message}");
    let wide = table("a,b,c,y", 8000, |row| format!("a{0},b{0},c{0},1", row % 1800));
    assert_refused(wide, target("y"), &["5000 features"]);
    // The sample has only a quarter of these.
    let sorted = table("x,y", 210_000, |row| format!("c{},1", row / 100));
    assert!(open(sorted.as_bytes(), target("y"), None, usize::MAX).is_ok());
    assert!(open_file(sorted.as_bytes(), target("y")).0.unwrap_err().to_string().contains("2000"));
}
