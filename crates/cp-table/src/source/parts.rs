//! Finding the files of a Parquet table that is in several parts.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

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
/// tells of other files in the folders.
pub fn parts_of(paths: &[PathBuf]) -> Result<(Vec<PathBuf>, Option<String>)> {
    let (mut parts, mut others) = (Vec::new(), Vec::new());
    for path in paths {
        if path.is_dir() {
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
    let note = (!others.is_empty())
        .then(|| format!("left out, as they are not Parquet files: {}", list(&others)));
    Ok((parts, note))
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
    } else if ["_delta_log", ".hoodie", "metadata/version-hint.text"]
        .iter()
        .any(|log| folder.join(log).exists())
    {
        return Err(at(
            folder,
            "this table has a log, and its files may hold deleted rows; export it as plain Parquet",
        ));
    }
    let entries = fs::read_dir(folder)
        .and_then(|all| all.take(limits::PARTS + 1).map(|it| Ok(it?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| at(folder, error))?;
    check_count(parts.len() + others.len() + paths.len())?;
    paths.sort_by_cached_key(|path| in_natural_order(&path.to_string_lossy()));
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        // Writers keep their own files under such names.
        if name.starts_with(['.', '_']) && !name.contains('=') {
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
