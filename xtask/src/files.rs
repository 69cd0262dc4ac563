//! Generated files and the generated parts of the docs.

use std::fs;
use std::path::Path;

pub use xtask_start::{root, splice};

use crate::Result;

/// The text of a file with line feeds, whatever a checkout has done to them.
pub fn read(path: &Path) -> Result<String> {
    let text = fs::read_to_string(path)
        .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    Ok(text.replace("\r\n", "\n"))
}

pub fn write(path: &Path, text: &str) -> Result<()> {
    let write =
        || path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, text));
    write().map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}
