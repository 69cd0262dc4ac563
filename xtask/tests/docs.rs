//! Every source path that the docs cite exists.

use std::fs;
use std::path::{Path, PathBuf};

fn walk(folder: &Path, found: &mut Vec<String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        found.push(path.to_str().unwrap().replace('\\', "/"));
        if path.is_dir() {
            walk(&path, found);
        }
    }
}

/// The paths in backquotes that name no file or folder. A path may leave out the folders above it.
fn missing(page: &str, files: &[String]) -> Vec<String> {
    let prose = page.split("```").step_by(2).flat_map(|part| part.split('`').skip(1).step_by(2));
    let is_source = |text: &&str| {
        let is_folder =
            text.contains("/src/") || text.contains("/tests/") || text.starts_with("crates/");
        !text.contains([' ', '*']) && (is_folder || text.ends_with(".rs") || text.ends_with(".py"))
    };
    let exists = |path: &str| {
        files.iter().any(|it| it.ends_with(&format!("/{}", path.trim_end_matches('/'))))
    };
    prose.filter(is_source).filter(|path| !exists(path)).map(String::from).collect()
}

#[test]
fn cited_paths_exist() {
    let mut files = vec!["../crates".to_owned()];
    ["../crates", "../xtask", "../docs"].into_iter().for_each(|it| walk(Path::new(it), &mut files));
    let pages = files.iter().filter(|path| path.ends_with(".md")).map(PathBuf::from);
    for page in pages.chain(["../README.md".into()]) {
        assert_eq!(missing(&fs::read_to_string(&page).unwrap(), &files), [""; 0], "in {page:?}");
    }
    assert_eq!(
        missing("`cp-core/src/lib.rs`, `cp-core/src/gone.rs`", &files),
        ["cp-core/src/gone.rs"]
    );
}
