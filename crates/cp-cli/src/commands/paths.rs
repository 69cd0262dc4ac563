//! Refusing to write where something would be lost.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::args::{Job, OutputArgs};
use crate::failure::{Failure, Result};

#[derive(PartialEq)]
enum Identity {
    Existing(Handle),
    New(PathBuf),
}

impl Identity {
    /// `None` for a pipe, a terminal or a device. `standard` is what `-` stands for.
    fn of(path: &Path, standard: fn() -> std::io::Result<Handle>) -> Option<Self> {
        let handle = match path.metadata() {
            _ if path == Path::new("-") => standard().ok()?,
            Ok(metadata) => metadata.is_file().then(|| Handle::from_path(path))?.ok()?,
            Err(_) => {
                let absolute = std::path::absolute(path).ok()?;
                let folder = absolute.parent()?.canonicalize().ok()?;
                return Some(Self::New(folder.join(absolute.file_name()?)));
            }
        };
        handle.as_file().metadata().ok()?.is_file().then_some(Self::Existing(handle))
    }
}

pub fn check(job: &Job, output: Option<&OutputArgs>) -> Result<()> {
    let answers = output.map(|args| args.output.as_deref().unwrap_or(Path::new("-")));
    let written = |path: Option<&Path>| Identity::of(path?, Handle::stdout);
    // What is wrong with a folder is told when it is opened.
    let parts = || cp_table::parts_of(&job.data).map(|(parts, _)| parts).unwrap_or_default();
    let data = if job.data.iter().any(|path| path.is_dir()) { parts() } else { job.data.clone() };
    let files = [
        ("--state", written(job.state.as_deref())),
        ("the output", written(answers)),
        ("--report", written(output.and_then(|args| args.report.as_deref()))),
    ];
    for (at, (role, file)) in files.iter().enumerate().filter(|(_, file)| file.1.is_some()) {
        let earlier =
            files[..at].iter().find(|(_, earlier)| earlier == file).map(|(other, _)| *other);
        let is_data = data.iter().any(|path| Identity::of(path, Handle::stdin) == *file);
        if let Some(other) = is_data.then_some("the data").or(earlier) {
            return Err(Failure::Usage(format!(
                "{role} is the same file as {other}, which it would overwrite"
            )));
        }
    }
    answers.map_or(Ok(()), |path| check_answers(path, job.reading.from_row))
}

fn check_answers(path: &Path, from_row: u64) -> Result<()> {
    let problem = if path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("xlsx"))
    {
        "the answers are text, not a workbook; name a .csv file".to_owned()
    } else if first_row(path).is_some_and(|row| row < from_row) {
        format!(
            "it has answers before --from-row {from_row}, which would be lost; name another file"
        )
    } else {
        return Ok(());
    };
    Err(Failure::Usage(format!("--output {}: {problem}", path.display())))
}

/// The number of the first row in a file of answers, in either format.
fn first_row(path: &Path) -> Option<u64> {
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let mut lines = BufReader::new(file.take(1 << 20)).lines().map_while(|line| line.ok());
    let first = lines.next()?;
    let line = if first.starts_with("row,") {
        lines.next()?
    } else {
        first.strip_prefix("{\"row\":")?.into()
    };
    line.split(',').next()?.parse().ok()
}
