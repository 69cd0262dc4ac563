//! Generated files and the generated parts of the docs.

use std::fs;
use std::path::Path;

pub use xtask_start::root;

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

/// A page with `content` between its markers for `name`.
pub fn splice(page: &str, name: &str, content: &str) -> Result<String> {
    let (open, close) = (format!("<!-- generated: {name} -->\n"), "<!-- end -->");
    let missing = || format!("the docs have no part marked {}", open.trim());
    let (before, rest) = page.split_once(&open).ok_or_else(missing)?;
    let (_, after) = rest.split_once(close).ok_or_else(missing)?;
    Ok(format!("{before}{open}{content}{close}{after}"))
}
