//! Finding the files of a Parquet table that is in several parts.

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{self, Path, PathBuf};

use cp_schema::text::list;

use super::is_parquet;
use crate::error::{Error, Result};
use crate::limits;

pub(super) fn at(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::File(format!("{}: {cause}", path.display()))
}

fn starts_as_parquet(path: &Path) -> io::Result<bool> {
    let mut start = Vec::new();
    if path.metadata()?.is_file() {
        File::open(path)?.take(8).read_to_end(&mut start)?;
    }
    Ok(is_parquet(&start))
}

/// The files that some paths name, with those in each folder in the order of their names. The note
/// tells of other files in the folders, and of a log beside files that are named.
pub fn parts_of(paths: &[PathBuf]) -> Result<(Vec<PathBuf>, Option<String>)> {
    let (mut parts, mut others) = (Vec::new(), Vec::new());
    for path in paths {
        if path.is_dir() {
            if let Some(log) = log_above(path) {
                return Err(at(path, logged(&log)));
            }
            walk(path, limits::FOLDERS, &mut parts, &mut others)?;
        } else if starts_as_parquet(path).map_err(|error| at(path, error))? {
            parts.push(path.clone());
        } else {
            return Err(at(
                path,
                "only Parquet can be read from several files; give each of these to a call of its own, with one --state",
            ));
        }
    }
    check_count(parts.len())?;
    let mut met = HashSet::new();
    if let Some(twice) = parts.iter().find(|path| !met.insert(path.canonicalize().ok())) {
        return Err(at(twice, "it is named twice, and its rows would be learned twice"));
    } else if parts.is_empty() {
        return Err(Error::File("the folder has no Parquet file; name the file to read".into()));
    }
    let left_out = (!others.is_empty())
        .then(|| format!("left out, as they are not Parquet files: {}", list(&others)));
    // Files that are named one by one may be just the live ones, so they are not refused.
    let named = paths.iter().filter(|path| !path.is_dir());
    let folders: BTreeSet<PathBuf> =
        named.filter_map(|path| Some(path::absolute(path).ok()?.parent()?.into())).collect();
    let log = folders.iter().find_map(|folder| log_in(folder).or_else(|| log_above(folder)));
    let notes = [log.as_deref().map(logged), left_out].into_iter().flatten();
    Ok((parts, notes.reduce(|first, second| format!("{first}; {second}"))))
}

fn logged(log: &Path) -> String {
    format!(
        "this table has a log, {}, and its files may hold deleted rows; export it as plain Parquet",
        log.display()
    )
}

/// The log in a folder by which Delta, Hudi, Spark, Databricks or Iceberg tells live files from dead.
fn log_in(folder: &Path) -> Option<PathBuf> {
    let find = |folder: &Path, is_log: fn(&str) -> bool| {
        let entries = fs::read_dir(folder).ok()?.take(limits::PARTS).flatten();
        entries.filter(|it| is_log(&it.file_name().to_string_lossy())).map(|it| it.path()).min()
    };
    let own = find(folder, |name| {
        ["_delta_log", "_spark_metadata"].contains(&name)
            || name.starts_with(".hoodie")
            || name.starts_with("_committed_")
    });
    own.or_else(|| {
        find(&folder.join("metadata"), |name| {
            name == "version-hint.text" || name.trim_end_matches(".gz").ends_with(".metadata.json")
        })
    })
}

/// The log of a table of which a folder is a partition, or is the `data` folder, as in Iceberg.
fn log_above(folder: &Path) -> Option<PathBuf> {
    let is_inner = |folder: &&Path| {
        folder
            .file_name()
            .is_some_and(|name| name == "data" || name.to_string_lossy().contains('='))
    };
    let folder = folder.canonicalize().ok()?;
    // Delta may also give its folders random names.
    let delta = folder.ancestors().skip(1).map(|it| it.join("_delta_log")).find(|it| it.exists());
    delta.or_else(|| folder.ancestors().take_while(is_inner).find_map(|it| log_in(it.parent()?)))
}

fn check_count(files: usize) -> Result<()> {
    let refusal = || {
        Error::File(format!("there are more than the limit of {} files; join some", limits::PARTS))
    };
    if files > limits::PARTS { Err(refusal()) } else { Ok(()) }
}

fn walk(
    folder: &Path,
    depth: usize,
    parts: &mut Vec<PathBuf>,
    others: &mut Vec<String>,
) -> Result<()> {
    if depth == 0 {
        return Err(at(
            folder,
            format!("folders nest deeper than the limit of {}", limits::FOLDERS),
        ));
    } else if let Some(log) = log_in(folder) {
        return Err(at(folder, logged(&log)));
    }
    let entries = fs::read_dir(folder)
        .and_then(|all| all.take(limits::PARTS + 1).map(|it| Ok(it?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| at(folder, error))?;
    check_count(parts.len() + others.len() + paths.len())?;
    paths.sort_by_cached_key(|path| in_natural_order(&path.to_string_lossy()));
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        // Writers keep their own and unfinished files under such names, but `_key=1` is a partition.
        if name.starts_with('.')
            || name.starts_with('_') && !name.contains('=')
            || name.ends_with("._COPYING_")
        {
            continue;
        } else if path.is_dir() {
            walk(&path, depth - 1, parts, others)?;
        } else if name.ends_with(".parquet")
            || starts_as_parquet(&path).map_err(|error| at(&path, error))?
        {
            parts.push(path);
        } else {
            others.push(name);
        }
    }
    Ok(())
}

/// A key that sorts part-2 before part-10.
fn in_natural_order(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run.to_vec()))
        .collect()
}
