//! What cannot be read gets a message with the place and the remedy.

use cp_table::Options;

use crate::{assert_refused, read, target};

#[test]
fn bad_cells_and_rows_are_named() {
    let cases: [(&str, &[&str]); 17] = [
        ("x\ty\n1\t950\n2\t1.020\n", &["row 2", "ambiguous", "--decimal"]),
        ("x,y\n1,2\nsee below\n3,4\n", &["row 2", "1 cell,"]),
        ("x;y\n1,234;5\n", &["row 1 (line 2)", "\"x\"", "ambiguous", "--decimal"]),
        ("x;y\n1.234;5\n", &["ambiguous", "--decimal"]),
        ("x;y\n1,5;5\n2,5;5\n3.5;5\n", &["row 3", "decimal comma"]),
        ("x,y\n01/02/2024,5\n", &["row 1", "--date-order"]),
        ("x,y\n1,5\n\n2o,6\n3,7\n", &["row 2 (line 4)", "\"x\"", "\"2o\" is not a number"]),
        ("x,y\nl,5\n2,6\n3,7\n", &["row 1", "\"x\"", "--categorical"]),
        ("x,y\n1,5\n2,inf\n", &["row 2", "\"y\"", "not finite"]),
        ("x,y\n1e200,5\n", &["1e200", "overflows"]),
        ("x,y\n1,high\n", &["the target must be numeric"]),
        ("x,y\n5 kg,1\n300 g,2\n", &["row 2", "another unit"]),
        ("x,y\n0.5,1\n12%,2\n", &["row 2", "mixes percentages"]),
        ("x,y\n1,2\n3,4\n5\n6,7\n", &["row 3", "1 cell,", "2 columns"]),
        ("x,y\n1,2\n3,4,5\n6,7\n8,9\n", &["row 2", "3 cells"]),
        ("x,y\n1,2\n3,\"4\n5,6\n", &["line 3", "quote"]),
        ("", &["empty"]),
    ];
    for (text, words) in cases {
        assert_refused(text, target("y"), words);
    }
}

#[test]
fn bad_selections_get_a_suggestion() {
    let text = "area,price,Price ,age,age\n1,2,3,4,5\n";
    assert_refused(text, target("aera"), &["did you mean \"area\""]);
    assert_refused(text, target("zzz"), &["the columns are \"area\""]);
    assert_refused(text, target("9"), &["from 1 to 5"]);
    assert_refused(text, target("age"), &["4 and 5", "position"]);
    assert_refused(
        text,
        Options { ignore: vec!["1".into()], ..target("area") },
        &["--ignore names the target"],
    );
    assert_refused("1,2\n3,4\n", target("y"), &["no header", "--header"]);
    for text in ["0,1,2\n5,4,6\n", ",0,1\n0,4,6\n", "2021,2022\n5,4\n", "land,2022,2021\nUK,5,4\n"]
    {
        assert_refused(text, target("2"), &["--no-header"]);
    }
    assert_eq!(read(text, target("Price")).unwrap().rows[0].0, Some(3.0));
}

#[test]
fn other_formats_are_named() {
    assert_refused(b"\x1f\x8b\x08\0\0\0\0\0", target("y"), &["gzip"]);
    assert_refused(b"\x28\xb5\x2f\xfd\0\0\0\0", target("y"), &["unpack it"]);
    assert_refused("<html><table><tr><td>y", target("y"), &["HTML", "xlsx"]);
    assert_refused(b"PK\x03\x04 and no more", target("y"), &["xlsx"]);
    assert_refused((0..=255).collect::<Vec<u8>>().repeat(4), target("y"), &["not a text file"]);
}

#[test]
fn limits_are_stated() {
    let wide = |columns: usize| {
        format!(
            "y{}\n1{}\n",
            (1..columns).map(|k| format!(",x{k}")).collect::<String>(),
            ",1".repeat(columns - 1)
        )
    };
    assert_refused(wide(30_000), target("y"), &["20000 columns"]);
    assert_refused(wide(6000), target("y"), &["5000", "--features"]);
    assert_refused(format!("x,y\n1,2\n{}", "9".repeat(5 << 20)), target("y"), &["line 3", "4 MiB"]);
}
