//! Random tables are read exactly, and damage is refused or stays where it is.

use std::sync::LazyLock;

use cp_table::{Error, LeftOut, Options};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::{MISSING, formats, read, read_by, target, variants};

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

/// A table of a town, a number that may be missing, and a target, as some program might write it.
#[derive(Clone, Debug)]
struct Written {
    /// The numbers are in hundredths.
    rows: Vec<(usize, Option<i32>, i32)>,
    delimiter: char,
    has_decimal_comma: bool,
    quotes_all: bool,
    line_end: &'static str,
    title: &'static str,
    marker: &'static str,
}

fn written() -> impl Strategy<Value = Written> {
    let number = || -300_000..300_000;
    let rows =
        prop::collection::vec((0..3usize, prop::option::weighted(0.9, number()), number()), 8..30);
    let (ends, titles) =
        (select(&["\n", "\r\n", "\r"]), select(&["", "\u{feff}", "Sales\n\n", "# synthetic\n"]));
    (
        rows,
        select(&[',', ';', '\t', '|']),
        any::<[bool; 2]>(),
        ends,
        titles,
        select(&["", "NA", ".."]),
    )
        .prop_map(
            |(rows, delimiter, [has_decimal_comma, quotes_all], line_end, title, marker)| Written {
                rows,
                delimiter,
                has_decimal_comma,
                quotes_all,
                line_end,
                title,
                marker,
            },
        )
}

impl Written {
    /// The cells of the header and of each row.
    fn cells(&self) -> Vec<Vec<String>> {
        let mark = if self.has_decimal_comma { "," } else { "." };
        let number = |value: i32| format!("{:.2}", f64::from(value) / 100.0).replace('.', mark);
        let row = |&(town, x, y): &(usize, Option<i32>, i32)| {
            vec![
                ["Köln", "Bonn, Süd", "St. \"Peter\""][town].into(),
                x.map_or(self.marker.into(), number),
                number(y),
            ]
        };
        [["town", "x", "y"].map(String::from).into()]
            .into_iter()
            .chain(self.rows.iter().map(row))
            .collect()
    }

    fn text(&self, cells: &[Vec<String>]) -> String {
        let cell = |cell: &String| match self.quotes_all
            || cell.contains([self.delimiter, '"', '\n', '\r'])
        {
            true => format!("\"{}\"", cell.replace('"', "\"\"")),
            false => cell.clone(),
        };
        let line = |row: &Vec<String>| {
            row.iter().map(cell).collect::<Vec<_>>().join(&self.delimiter.to_string())
        };
        cells.iter().fold(self.title.to_owned(), |text, row| text + &line(row) + self.line_end)
    }

    fn values(&self) -> Vec<(Option<f64>, Vec<f64>)> {
        let (mut towns, number) = (Vec::new(), |value: i32| f64::from(value) / 100.0);
        let row = |&(town, x, y): &(usize, Option<i32>, i32)| {
            towns.extend((!towns.contains(&town)).then_some(town));
            let code = towns.iter().position(|&known| known == town).unwrap();
            (Some(number(y)), vec![code as f64, x.map_or(MISSING, number)])
        };
        self.rows.iter().map(row).collect()
    }
}

fn lenient(name: &str) -> Options {
    Options { allows_missing: true, ..target(name) }
}

/// Binary files that can be read, and whether they have a checksum.
static BINARIES: LazyLock<Vec<(Vec<u8>, bool)>> = LazyLock::new(|| {
    vec![
        (formats::gzip(variants::CLEAN.replace("price", "y").as_bytes()), true),
        (formats::rezip(&variants::workbook(), |xml| xml.replace("price", "y")), true),
        (formats::ods(), true),
        (formats::xls(), false),
        #[cfg(feature = "parquet")]
        (crate::parquet::sample(4, parquet::basic::Compression::SNAPPY), false),
    ]
});

proptest! {
    #![proptest_config(cp_testkit::config(1000))]

    #[test]
    fn a_table_is_read_exactly_however_it_is_written(table in written(), chunk in select(&[7, usize::MAX])) {
        let reading = read_by(table.text(&table.cells()).as_bytes(), lenient("y"), chunk).unwrap();
        prop_assert_eq!((reading.rows, reading.left_out), (table.values(), LeftOut::default()));
    }

    #[test]
    fn an_ignored_column_changes_nothing(
        table in written(),
        junk in prop::collection::vec("[0-9]{1,2}[,.][0-9]{1,3}|[0-9]{2}/[0-9]{2}/2024|[-a-c0-9,;.%#\" ]{0,6}", 30),
    ) {
        let mut cells = table.cells();
        cells.iter_mut().zip(["junk".into()].into_iter().chain(junk)).for_each(|(row, cell)| row.insert(1, cell));
        let reading = read(table.text(&cells), Options { ignore: vec!["junk".into()], ..lenient("y") });
        prop_assert_eq!(reading.unwrap().rows, table.values());
    }

    #[test]
    fn a_damaged_cell_is_named_or_spoils_no_other(table in written(), row: Index, at: Index, token in select(&TOKENS)) {
        let (mut cells, row) = (table.cells(), row.index(table.rows.len()));
        let cell = &mut cells[row + 1][2];
        cell.insert_str(at.index(cell.len() + 1), &String::from_utf8_lossy(token));
        match read(table.text(&cells), lenient("y")) {
            Ok(mut reading) => {
                let want = table.values();
                prop_assert_eq!(reading.rows.len(), want.len());
                reading.rows[row].0 = want[row].0;
                prop_assert_eq!(reading.rows, want);
            }
            // A unit in the first row is at odds with the second.
            Err(Error::Cell { row: named, column, .. }) => {
                prop_assert!(column == "y" && (named == row as u64 + 1 || row == 0), "row {named}");
            }
            Err(error) => prop_assert!(false, "{error}"),
        }
    }

    #[test]
    fn a_damaged_binary_file_is_refused_or_passes_its_checksum(sample: Index, at: Index, flip in 1..=255u8) {
        let (whole, has_checksum) = sample.get(&BINARIES);
        let mut bytes = whole.clone();
        // Without its first bytes it is some other kind of file.
        bytes[5 + at.index(whole.len() - 5)] ^= flip;
        match read(&bytes, lenient("y")) {
            Ok(reading) if *has_checksum => prop_assert_eq!(reading.rows, read(whole, lenient("y")).unwrap().rows),
            Ok(reading) => prop_assert!(reading.targets().iter().all(|y| (y * y).is_finite())),
            Err(error) => prop_assert!(!error.to_string().contains('\n')),
        }
    }

    #[test]
    fn damaged_text_reads_the_same_however_it_arrives(
        sample: Index,
        edits in prop::collection::vec((any::<Index>(), 0..40usize, select(&TOKENS)), 1..6),
        name in select(&["price", "1", "4"]),
        header in select(&[None, None, Some(true), Some(false)]),
    ) {
        static SAMPLES: LazyLock<Vec<(Vec<u8>, &str)>> = LazyLock::new(variants::texts);
        let mut bytes = sample.get(&SAMPLES).0.clone();
        for (at, length, token) in edits {
            let start = at.index(bytes.len() + 1);
            let removed = if length < 30 { length % 3 } else { 3 * (length - 29) };
            bytes.splice(start..bytes.len().min(start + removed), token.iter().copied());
        }
        let [whole, cut] = [usize::MAX, 3].map(|chunk| {
            read_by(&bytes, Options { header, ..lenient(name) }, chunk).map_err(|error| error.to_string())
        });
        // An encoding is guessed from what has arrived.
        if str::from_utf8(&bytes).is_ok_and(|text| !text.contains('\0')) {
            prop_assert_eq!(&whole, &cut);
        }
        let lines = 1 + bytes.iter().filter(|byte| b"\r\n".contains(byte)).count() as u64;
        for outcome in [whole, cut] {
            match outcome {
                Ok(reading) => {
                    let LeftOut { totals, remarks, headings } = reading.left_out;
                    prop_assert!(reading.rows.iter().all(|(y, x)| x.iter().chain(y).all(|v| (v * v).is_finite())));
                    prop_assert!(reading.lines.is_sorted_by(|a, b| a < b) && reading.lines.last() <= Some(&lines));
                    prop_assert!(reading.rows.len() as u64 + totals + remarks + headings <= lines);
                    prop_assert!(totals + remarks + headings == 0 || reading.notes.contains("skipped"));
                }
                Err(message) => prop_assert!(["line ", "--", "file"].iter().any(|place| message.contains(place)), "{message}"),
            }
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
