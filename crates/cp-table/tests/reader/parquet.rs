//! Parquet files, with their own types.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FloatType, Int32Type, Int64Type,
};
use parquet::file::metadata::{
    KeyValue, ParquetMetaDataBuilder, ParquetMetaDataReader, ParquetMetaDataWriter,
};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use crate::{MISSING, assert_refused, drain, noise, open, open_file, read, table, target};

type Group<'a> = SerializedRowGroupWriter<'a, Vec<u8>>;

fn write(
    fields: &str,
    groups: usize,
    compression: Compression,
    fill: impl Fn(usize, &mut Group<'_>),
) -> Vec<u8> {
    write_with(
        fields,
        groups,
        WriterProperties::builder().set_compression(compression).build(),
        fill,
    )
}

fn write_with(
    fields: &str,
    groups: usize,
    properties: WriterProperties,
    fill: impl Fn(usize, &mut Group<'_>),
) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(&format!("message table {{ {fields} }}")).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::new(properties)).unwrap();
    for at in 0..groups {
        let mut group = writer.next_row_group().unwrap();
        fill(at, &mut group);
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

fn column<T: DataType>(group: &mut Group<'_>, cells: impl IntoIterator<Item = Option<T::T>>) {
    let cells: Vec<_> = cells.into_iter().collect();
    let levels: Vec<i16> = cells.iter().map(|cell| cell.is_some().into()).collect();
    let values: Vec<_> = cells.into_iter().flatten().collect();
    let mut writer = group.next_column().unwrap().unwrap();
    writer.typed::<T>().write_batch(&values, Some(&levels), Some(&vec![0; levels.len()])).unwrap();
    writer.close().unwrap();
}

fn town(row: usize) -> &'static str {
    ["Köln", "Bonn, \"Süd\"", "Ulm"][row % 3]
}

/// Three row groups of `rows` rows each.
pub fn sample(rows: usize, compression: Compression) -> Vec<u8> {
    write(
        "required binary town (STRING); optional double x; required double y;",
        3,
        compression,
        |at, group| {
            let rows = || at * rows..(at + 1) * rows;
            column::<ByteArrayType>(group, rows().map(|row| Some(town(row).into())));
            column::<DoubleType>(group, rows().map(|row| (row % 5 > 0).then(|| noise(row) / 7.0)));
            column::<DoubleType>(group, rows().map(|row| Some(noise(row + 1))));
        },
    )
}

#[test]
fn it_reads_as_csv_does_from_a_file_or_a_pipe() {
    let codecs = [
        Compression::ZSTD(Default::default()),
        Compression::GZIP(Default::default()),
        Compression::LZ4_RAW,
    ];
    for (rows, compression) in
        codecs.map(|codec| (4, codec)).into_iter().chain([(25_000, Compression::SNAPPY)])
    {
        let text = table("town,x,y", 3 * rows, |row| {
            let x = if row % 5 > 0 { (noise(row) / 7.0).to_string() } else { String::new() };
            format!("\"{}\",{x},{}", town(row).replace('"', "\"\""), noise(row + 1))
        });
        let (want, bytes) = (read(text, target("y")).unwrap().rows, sample(rows, compression));
        let (table, _file) = open_file(&bytes, target("y"));
        let table = table.unwrap();
        assert_eq!(table.share_read().is_some_and(|share| share < 0.5), rows > 4);
        assert!(
            drain(table).unwrap().rows == want && read(&bytes, target("y")).unwrap().rows == want
        );
    }
    assert_eq!(read("PAR1,y\n1,2\n", target("y")).unwrap().rows, [(Some(2.0), vec![1.0])]);
}

#[test]
fn its_types_are_kept() {
    let fields = "optional binary name (STRING); optional binary zip (STRING); optional int32 day (DATE);
        optional int64 at (TIMESTAMP(NANOS,true)); optional int32 cost (DECIMAL(9,3)); optional float single;
        optional int32 large (INTEGER(32,false)); optional boolean truth; repeated int32 list; optional double y;";
    let bytes = write(fields, 1, Compression::UNCOMPRESSED, |_, group| {
        column::<ByteArrayType>(group, [Some("NA".into()), None, Some("Total".into())]);
        column::<ByteArrayType>(group, [Some("01234".into()), None, Some("99999".into())]);
        column::<Int32Type>(group, [Some(19_754), None, Some(-1)]);
        column::<Int64Type>(group, [Some(129_600_000_000_000), None, Some(0)]);
        column::<Int32Type>(group, [Some(-25), None, Some(12_125)]);
        column::<FloatType>(group, [Some(0.1), None, Some(f32::NAN)]);
        column::<Int32Type>(group, [Some(-1), None, Some(1)]);
        column::<BoolType>(group, [Some(true), None, Some(false)]);
        column::<Int32Type>(group, [Some(1), None, Some(2)]);
        column::<DoubleType>(group, [Some(12.125), None, Some(12.125)]);
    });
    let reading = read(bytes, target("y")).unwrap();
    let want = [
        (Some(12.125), vec![0.0, 0.0, 19_754.0, 1.5, -0.025, 0.1, 4_294_967_295.0, 0.0]),
        (None, vec![MISSING; 8]),
        (Some(12.125), vec![1.0, 1.0, -1.0, 0.0, 12.125, MISSING, 1.0, 1.0]),
    ];
    assert_eq!(reading.rows, want);
    assert!(reading.notes.contains("lists or the like: \"list\""));
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    let bytes = sample(4, Compression::SNAPPY);
    for length in 8..bytes.len() {
        assert_refused(&bytes[..length], target("y"), &["Parquet", "truncated"]);
    }
    // Its index is whole, but most rows are gone.
    let long = sample(25_000, Compression::SNAPPY);
    let hollow = [&long[..100], &long[long.len() - 5000..]].concat();
    assert!(open_file(&hollow, target("y")).0.unwrap_err().to_string().contains("truncated"));
}

#[test]
fn a_column_that_is_too_large_is_refused_by_its_index() {
    let mut bytes = sample(4, Compression::SNAPPY);
    let whole = bytes::Bytes::from(bytes.clone());
    let index = ParquetMetaDataReader::new().parse_and_finish(&whole).unwrap();
    let mut groups = index.row_groups().to_vec();
    let last = &mut groups[2].columns_mut()[1];
    *last = last.clone().into_builder().set_total_uncompressed_size(3 << 30).build().unwrap();
    let index = ParquetMetaDataBuilder::new_from_metadata(index).set_row_groups(groups).build();
    ParquetMetaDataWriter::new(&mut bytes, &index).finish().unwrap();
    assert_refused(bytes, target("y"), &["\"x\"", "limit of 2 GiB"]);
}

#[test]
fn files_that_are_joined_end_to_end_are_refused() {
    let [small, large] = [4, 900].map(|rows| sample(rows, Compression::SNAPPY));
    for parts in [[&small, &small], [&small, &large], [&large, &small]] {
        assert_refused(parts.map(|part| &part[..]).concat(), target("y"), &["joined end to end"]);
    }
}

#[test]
fn a_folder_is_one_table_with_its_keys_as_columns() {
    let folder = tempfile::tempdir().unwrap();
    let save = |name: &str, bytes: &[u8]| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    };
    let numbers = |fields: &str, values: [f64; 2]| {
        write(fields, 1, Compression::SNAPPY, |_, group| {
            values.into_iter().for_each(|value| column::<DoubleType>(group, [Some(value)]));
        })
    };
    let (xy, yx) =
        ("required double x; required double y;", "required double y; required double x;");
    save("year=2023/shop=A%2FB/part-10.parquet", &numbers(xy, [3.0, 4.0]));
    save("year=2023/shop=A%2FB/part-2.parquet", &numbers(yx, [2.0, 1.0]));
    save("year=2024/shop=__HIVE_DEFAULT_PARTITION__/0", &numbers(xy, [5.0, 6.0]));
    save("_SUCCESS", b"");
    save("README.txt", b"about");
    let with_text = |text: Option<&str>| {
        write(
            "optional binary x (STRING); required double y;",
            1,
            Compression::SNAPPY,
            |_, group| {
                column::<ByteArrayType>(group, [text.map(Into::into)]);
                column::<DoubleType>(group, [Some(8.0)]);
            },
        )
    };
    let read_all = || {
        let (parts, note) = cp_table::parts_of(&[folder.path().into()])?;
        assert!(note.unwrap().ends_with(r#""README.txt""#));
        read("", cp_table::Options { parts, ..target("y") })
    };
    let want =
        [(2.0, [1.0, 2023.0, 0.0]), (4.0, [3.0, 2023.0, 0.0]), (6.0, [5.0, 2024.0, MISSING])];
    assert_eq!(read_all().unwrap().rows, want.map(|(y, x)| (Some(y), x.to_vec())));

    // A column of nulls alone may have any type.
    save("year=2025/shop=C/0.parquet", &with_text(None));
    assert_eq!(read_all().unwrap().rows.len(), 4);

    for (name, bytes, words) in [
        ("year=2025/shop=C/0.parquet", with_text(Some("7")), "part-2.parquet it has numbers"),
        (
            "year=2025/shop=C/0.parquet",
            numbers("required double z; required double y;", [0.0; 2]),
            "its columns differ",
        ),
        ("year=2025/shop=C/0.parquet", b"PAR1\x15 cut short".to_vec(), "damaged"),
        ("year=2024/0.parquet", numbers(xy, [0.0; 2]), "other columns"),
        ("_delta_log/0.json", Vec::new(), "deleted rows"),
    ] {
        save(name, &bytes);
        let message = read_all().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

/// A folder with these files in it.
fn folder_of(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    folder
}

#[test]
fn a_table_with_a_log_is_refused_from_any_of_its_folders() {
    let part = sample(1, Compression::SNAPPY);
    let all = ["", "t", "t/data", "t/data/k=1", "t/data/k=1/m=2"];
    for (log, name, folders) in [
        ("t/_delta_log/0.json", "_delta_log", &all[..]),
        ("t/.hoodie/hoodie.properties", ".hoodie", &all),
        ("t/_spark_metadata/0", "_spark_metadata", &all),
        ("t/metadata/00001-5f2c.metadata.json", "00001-5f2c.metadata.json", &all),
        ("t/metadata/v2.metadata.json.gz", "v2.metadata.json.gz", &all),
        ("t/data/k=1/m=2/_committed_42", "_committed_42", &all),
        ("t/_delta_log/0.json", "_delta_log", &["t/Xq"]),
    ] {
        let files = [("t/data/k=1/m=2/0.parquet", &part[..]), ("t/Xq/0.parquet", &part)];
        let folder = folder_of(&[files[0], files[1], (log, b""), ("plain/0.parquet", &part)]);
        for inner in folders {
            let message = cp_table::parts_of(&[folder.path().join(inner)]).unwrap_err().to_string();
            assert!(message.contains("deleted rows") && message.contains(name), "{message}");
        }
        assert!(cp_table::parts_of(&[folder.path().join("plain")]).is_ok());
        let named = files.map(|(name, _)| folder.path().join(name));
        assert!(cp_table::parts_of(&named).unwrap().1.unwrap().contains("deleted rows"));
    }
}

#[test]
fn temporary_names_are_passed_over() {
    let part = sample(1, Compression::SNAPPY);
    let names = [
        "_k=1/0.parquet",
        "_k=1/1.parquet._COPYING_",
        "_k=1/.k=1.parquet.tmp",
        "_k=2._COPYING_/0.parquet",
        ".staging-k=1/0.parquet",
        "_temporary/_k=1/0.parquet",
    ];
    let folder = folder_of(&names.map(|name| (name, &part[..])));
    let found = cp_table::parts_of(&[folder.path().into()]).unwrap();
    assert_eq!(found, (vec![folder.path().join(names[0])], None));
}

/// The schema in which Arrow says that the column x has durations in seconds.
const SECONDS: &str = "/////3AAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAABAAAAAEAAAAUAAAAEAAUAAgABgAHAAwAAAAQABAAAAAAAAESEAAAABgAAAAEAAAAAAAAAAEAAAB4AAYACAAGAAYAAAAAAAAA";

/// A part of one row, with x as it is declared in `field`.
fn part_with(field: &str, arrow: Option<&str>, x: Option<i64>) -> Vec<u8> {
    let pairs = arrow.map(|schema| vec![KeyValue::new("ARROW:schema".into(), schema.to_owned())]);
    let properties = WriterProperties::builder().set_key_value_metadata(pairs).build();
    write_with(&format!("{field}; required double y;"), 1, properties, |_, group| {
        column::<Int64Type>(group, [x]);
        column::<DoubleType>(group, [Some(1.5)]);
    })
}

/// The options that read a folder.
fn in_parts(folder: &tempfile::TempDir) -> cp_table::Options {
    let parts = cp_table::parts_of(&[folder.path().into()]).unwrap().0;
    cp_table::Options { parts, ..target("y") }
}

#[test]
fn a_part_with_only_nulls_takes_the_type_of_the_others() {
    let null = write(
        "optional int32 x (UNKNOWN); required double y;",
        1,
        Compression::SNAPPY,
        |_, group| {
            column::<Int32Type>(group, [None]);
            column::<DoubleType>(group, [Some(1.5)]);
        },
    );
    let seconds = part_with("optional int64 x", Some(SECONDS), Some(129_600));
    let moments = part_with("optional int64 x (TIMESTAMP(MILLIS,true))", None, Some(129_600_000));
    let decimals = part_with("optional int64 x (DECIMAL(9,1))", None, Some(15));
    let lists = part_with("repeated int64 x", None, Some(15));
    for (part, want) in
        [(&seconds, &[1.5][..]), (&moments, &[1.5]), (&decimals, &[1.5]), (&lists, &[])]
    {
        for (at, names) in [(1, ["0", "1"]), (0, ["1", "0"])] {
            let folder = folder_of(&[(names[0], &null), (names[1], part)]);
            let first = open(b"", in_parts(&folder), None, 1).unwrap();
            let later = open(b"", in_parts(&folder), Some(first.schema()), 1).unwrap();
            for table in [first, later] {
                assert!(table.warnings().is_empty());
                assert_eq!(drain(table).unwrap().rows[at].1, want);
            }
        }
    }

    // A model that has learned plain counts is warned, though the first part has no durations.
    let counts = part_with("optional int64 x", None, Some(129_600));
    let counted = open(&counts, target("y"), None, usize::MAX).unwrap();
    let folder = folder_of(&[("0", &null), ("1", &seconds), ("2", &seconds)]);
    let table = open(b"", in_parts(&folder), Some(counted.schema()), 1).unwrap();
    assert!(matches!(table.warnings(), [only] if only.contains("has durations")));
    assert_eq!(drain(table).unwrap().feature(0), [MISSING, 129_600.0, 129_600.0]);
}

#[test]
fn the_index_of_pandas_or_dask_is_no_feature() {
    let plain = write("required double y;", 1, Compression::SNAPPY, |_, group| {
        column::<DoubleType>(group, [Some(1.5)]);
    });
    let indexed = |name: &str| part_with(&format!("optional int64 {name}"), None, Some(7));
    for part in ["__index_level_0__", "__null_dask_index__"].map(indexed) {
        assert_eq!(read(&part, target("y")).unwrap().rows, [(Some(1.5), vec![])]);
        let folder = folder_of(&[("0", &part), ("1", &plain)]);
        assert_eq!(read("", in_parts(&folder)).unwrap().rows, vec![(Some(1.5), vec![]); 2]);
    }

    // A model that has learned the index still finds it.
    let folder = folder_of(&[("0", &indexed("__null_dask_index__"))]);
    let features = vec!["__null_dask_index__".into()];
    let first = open(b"", cp_table::Options { features, ..in_parts(&folder) }, None, 1).unwrap();
    let later = open(b"", in_parts(&folder), Some(first.schema()), 1).unwrap();
    assert_eq!(drain(later).unwrap().feature(0), [7.0]);
}
