//! Text that is not UTF-8, or not all of it.

use std::io::{self, Read};

use cp_table::{Cell, Options, Status, Table};
use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};

use crate::{noise, open, read, read_by, table, target};

fn categories(table: &mut Table, until: Status) -> Vec<String> {
    let mut texts = Vec::new();
    loop {
        let (batch, status) = table.read();
        for cell in batch.rows().flat_map(|row| row.cells()) {
            texts.extend(if let Cell::Text(text) = cell { Some(text.to_owned()) } else { None });
        }
        if status.unwrap() == until {
            return texts;
        }
    }
}

#[test]
fn a_code_page_is_guessed_however_late_it_shows() {
    for (encoding, towns) in [
        (WINDOWS_1252, ["Köln", "São Paulo"]),
        (WINDOWS_1251, ["Москва", "Новосибирск"]),
        (SHIFT_JIS, ["さいたま市", "東京都"]),
        // The bytes of the first are valid UTF-8 too.
        (GBK, ["女", "北京市的男性"]),
    ] {
        for plain in [0, 30_000] {
            let town = |row: usize| if row < plain { "Newcastle" } else { towns[row % 2] };
            let text = table("town,y", plain + 20, |row| format!("{},{}", town(row), noise(row)));
            let mut table = open(&encoding.encode(&text).0, target("y"), None, usize::MAX).unwrap();
            assert_eq!(categories(&mut table, Status::End)[plain..], towns.repeat(10));
        }
    }
}

#[test]
fn signs_beside_numbers_are_not_taken_for_letters() {
    for cell in ["£1200,5", "¥1200,5", "1\u{a0}200,5\u{a0}€", "1200,5 µg"] {
        let text = format!("x;y\n{cell};1\n");
        let reading = read(WINDOWS_1252.encode(&text).0, target("y")).unwrap();
        assert!(reading.feature(0) == [1200.5] && reading.notes.contains("1252"), "{cell}");
    }
}

#[test]
fn bytes_that_do_not_fit_the_encoding_are_shown() {
    let bytes = ["town,y\nKöln,1\n".as_bytes(), b"Z\xfcrich,2\n"].concat();
    let notes = read(&bytes, Options { encoding: Some("utf-8".into()), ..target("y") });
    assert!(notes.unwrap().notes.contains("not valid UTF-8, as in \"Z\u{fffd}rich\""));
    assert!(read_by(&bytes, target("y"), 1).unwrap().notes.contains("not valid UTF-8"));
}

/// A pipe that pauses after each of its pieces, and is never closed.
struct Pausing(std::vec::IntoIter<&'static [u8]>, bool);

impl Read for Pausing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        let piece = self.1.then(|| self.0.next()).flatten();
        piece.ok_or(io::ErrorKind::WouldBlock)?.read(buffer)
    }
}

#[test]
fn a_stream_gives_its_whole_rows_though_it_pauses_within_a_character() {
    let cases: [(Vec<&[u8]>, &[&str]); 3] = [
        (vec![b"town,y\nUlm,1\nK\xc3"], &["Ulm"]),
        (vec![b"town,y\nUlm,1\nK\xc3", b"\xb6ln,2\nK\xc3"], &["Ulm", "Köln"]),
        (vec![b"town,y\nUlm,1\nK\xf6", b"ln,2\n"], &["Ulm", "Köln"]),
    ];
    for (pieces, want) in cases {
        let pipe = Box::new(Pausing(pieces.into_iter(), false));
        let mut table = Table::open(pipe, target("y"), None).unwrap();
        let rounds = [(); 3].map(|()| categories(&mut table, Status::Waiting));
        assert_eq!(rounds.concat(), want);
    }
}
