//! Mutated files are read or refused, and never give a panic or a value that a model would refuse.

use cp_table::Options;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::{read_by, target, variants};

const TOKENS: [&[u8]; 30] = [
    b"\"",
    b",",
    b";",
    b"\t",
    b" ",
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"\xc3",
    b"\xe2\x82\xac",
    b"\xef\xbc\x91",
    b"-",
    b".",
    b"e999",
    b"#",
    b"# ",
    b":",
    b"/",
    b"(",
    b")",
    b"%",
    b"NaN",
    b"sep=",
    b"total",
    b"price",
    b"12:30 PM",
    b"99999",
    b"+",
    b"\xe2\x88\x92",
];

proptest! {
    #![proptest_config(cp_testkit::config(3000))]

    #[test]
    fn mutations_are_read_or_refused(
        sample: Index,
        edits in prop::collection::vec((any::<Index>(), 0..40usize, select(&TOKENS)), 1..6),
        name in select(&["price", "1", "4"]),
        header in select(&[None, None, Some(true), Some(false)]),
        chunk in select(&[3, usize::MAX]),
    ) {
        static SAMPLES: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(|| {
            variants::texts().into_iter().map(|(bytes, _)| bytes).chain([variants::workbook()]).collect()
        });
        let mut bytes = sample.get(&SAMPLES).clone();
        for (at, length, token) in edits {
            let start = at.index(bytes.len() + 1);
            let removed = if length < 30 { length % 3 } else { 3 * (length - 29) };
            bytes.splice(start..bytes.len().min(start + removed), token.iter().copied());
        }
        match read_by(&bytes, Options { header, allows_missing: true, ..target(name) }, chunk) {
            Ok(reading) => prop_assert!(reading.rows.iter().all(|(y, x)| x.iter().chain(y).all(|v| (v * v).is_finite()))),
            Err(error) => prop_assert!(error.to_string().len() > 10),
        }
    }

    /// Keeping a column turns off the quick way of reading rows of plain numbers.
    #[test]
    fn plain_rows_are_read_as_cell_by_cell(
        cells in prop::collection::vec("-?[0-9]{1,2}(\\.[0-9]{1,2}|\\.[0-9]{18}|e-?[0-9]{2}|\\.)?", 36),
        edits in prop::collection::vec((any::<Index>(), 0..3usize, select(&TOKENS)), 0..3),
        delimiter in select(&[",", ";", "\t"]),
        from_row in 0..6u64,
    ) {
        let lines = cells.chunks(3).map(|row| row.join(delimiter) + "\n");
        let mut rows = lines.collect::<String>().into_bytes();
        for (at, removed, token) in edits {
            let start = at.index(rows.len());
            rows.splice(start..rows.len().min(start + removed), token.iter().copied());
        }
        let bytes = ["a,y,b\n1.5,2.5,3.5\n".replace(',', delimiter).into_bytes(), rows].concat();
        let [quick, plain] = [vec![], vec!["a".into()]].map(|keep| {
            let features = vec!["b".into(), "a".into()];
            let options = Options { keep, features, from_row, allows_missing: true, ..target("y") };
            format!("{:?}", read_by(&bytes, options, usize::MAX))
        });
        prop_assert_eq!(quick, plain);
    }
}
