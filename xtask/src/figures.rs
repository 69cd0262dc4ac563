//! `cargo xtask figures`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use cp_experiments::snapshot;
use cp_experiments::text_table::Table;
use cp_experiments::{DEFAULT_SEED, figures};

use crate::{Result, files, plot};

const SNAPSHOTS: &str = "crates/cp-experiments/tests/snapshots";

/// The page that shows a table.
fn page_of(table: &str) -> &'static str {
    match table {
        "table_1" => "docs/paper.md",
        "assumptions" => "docs/models.md",
        _ => "docs/drift.md",
    }
}

/// The file that insta writes for `assert_json_snapshot!`.
fn snapshot_file(table: &Table) -> Result<String> {
    let json = serde_json::to_string_pretty(table)?;
    Ok(format!("---\nsource: crates/cp-experiments/tests/snapshots.rs\n---\n{json}\n"))
}

/// The text of every file: in `out` if that is given, and otherwise where it is committed.
fn generate(seed: u64, out: Option<&Path>) -> Result<BTreeMap<PathBuf, String>> {
    let root = files::root();
    let place = |folder: &str, name: String| {
        out.map_or_else(|| root.join(folder), Path::to_owned).join(name)
    };
    let mut all = BTreeMap::new();
    for figure in figures::all(seed)? {
        let number = figure.number;
        all.insert(
            place(SNAPSHOTS, format!("figure_{number}.snap")),
            snapshot_file(&snapshot::of_figure(&figure))?,
        );
        all.insert(place("docs/figures", format!("figure_{number}.svg")), plot::figure(&figure)?);
    }
    for (name, table) in snapshot::tables(seed)? {
        all.insert(place(SNAPSHOTS, format!("{name}.snap")), snapshot_file(&table)?);
        if out.is_none() {
            let path = root.join(page_of(name));
            let page = all.remove(&path).map_or_else(|| files::read(&path), Ok)?;
            all.insert(path, files::splice(&page, name, &table.to_markdown())?);
        }
    }
    Ok(all)
}

pub fn run(check: bool, seed: Option<u64>, out: Option<PathBuf>) -> Result<()> {
    let mut update = String::from("cargo xtask figures");
    update.extend(seed.map(|seed| format!(" --seed {seed}")));
    update.extend(out.as_ref().map(|out| format!(" --out {}", out.display())));
    let out = out.or(seed.map(|seed| files::root().join(format!("target/figures/{seed}"))));
    let mut all = generate(seed.unwrap_or(DEFAULT_SEED), out.as_deref())?;
    let count = all.len();
    all.retain(|path, text| !files::read(path).is_ok_and(|old| old == *text));
    for (path, text) in &all {
        let shown = path.strip_prefix(files::root()).unwrap_or(path).display();
        if check {
            eprintln!("differs: {shown}");
        } else {
            files::write(path, text)?;
            println!("wrote {shown}");
        }
    }
    if check && !all.is_empty() {
        return Err(format!(
            "{} of {count} generated files differ; run `{update}` to update them",
            all.len()
        )
        .into());
    }
    println!("all {count} generated files are up to date");
    Ok(())
}
