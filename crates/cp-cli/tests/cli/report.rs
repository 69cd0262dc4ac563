//! The HTML report.

use cp_testkit::Kind;

use crate::{Folder, numeric};

fn page(text: &str, options: &str) -> String {
    let folder = Folder::with("in.csv", text);
    folder.ok(&format!("run in.csv --target 3 --output out.csv --report r.html {options}"));
    let page = folder.read("r.html");
    assert_eq!(page.matches("<svg").count(), 5);
    assert!(!["http", "<script", "NaN", "src="].iter().any(|word| page.contains(word)));
    page
}

#[test]
fn the_verdict_follows_the_data() {
    assert!(page(&numeric(Kind::Gaussian, 600).concat(), "").contains("hold their level"));
    assert!(page(&numeric(Kind::Gaussian, 5).concat(), "").contains("Too few rows"));
    assert!(page("a,b,y\n", "").contains("Nothing to check"));
    let changing = numeric(Kind::ChangePoint, 600).concat();
    assert!(page(&changing, "--epsilon 0.1").contains("miss too often"));
    assert!(page(&changing, "--adapt 0.05").contains("adapted intervals hold"));
}

#[test]
fn a_table_in_no_order_is_drawn_against_the_prediction_and_a_stream_by_row() {
    let shuffled = numeric(Kind::Gaussian, 2000).concat();
    let drawn = page(&shuffled, "");
    assert!(drawn.contains("against its prediction") && drawn.contains("One row in 4 is drawn"));
    assert!(page(&shuffled, "--window 500").contains("row by row"));
    let rising = (0..300).map(|at| format!("{at},{},{}\n", at * 7 % 5, at + at * 11 % 13));
    let rising = format!("a,b,y\n{}", rising.collect::<String>());
    assert!(page(&rising, "--model gauss").contains("row by row"));
}

#[test]
fn names_stay_text_and_odd_values_are_drawn() {
    let page_of = |kind, options| {
        page(&numeric(kind, 50).concat().replacen("a,b,y", "<b>&,b,</title><i>", 1), options)
    };
    let named = page_of(Kind::ConstantResponse, "--side upper");
    assert!(
        named.contains("&lt;/title&gt;&lt;i&gt;")
            && !named.contains("<i>")
            && !named.contains("<b>")
    );
    assert!(
        page("a,b,y\n1,2,1e153\n2,1,-1e153\n3,5,1e-300\n4,4,0\n", "--epsilon 0.5 --smoothed")
            .contains("4 rows")
    );
}

#[test]
fn its_size_does_not_grow_with_the_rows() {
    for rows in [790, 50_000] {
        let size =
            page(&numeric(Kind::Gaussian, rows).concat(), "--model gauss --epsilon 0.05,0.01")
                .len();
        assert!(size < 350_000, "{rows}: {size}");
    }
}
