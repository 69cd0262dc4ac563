//! No modules of a crate import each other in a circle. A module and its own children are one unit.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// For each module's path, its siblings that it or its children name.
type Imports = BTreeMap<Vec<String>, BTreeSet<Vec<String>>>;

/// The paths in a `use` tree such as `a::{b, c::d}`.
fn flatten(tree: &str) -> Vec<Vec<String>> {
    let (mut paths, mut path, mut depths) = (Vec::new(), Vec::new(), vec![0]);
    for word in tree
        .replace("::", " ")
        .replace('{', " { ")
        .replace('}', " , } ")
        .replace(',', " , ")
        .split_whitespace()
    {
        match word {
            "{" => depths.push(path.len()),
            "}" => drop(depths.pop()),
            "," => {
                paths.push(path.clone());
                path.truncate(*depths.last().unwrap());
            }
            name => path.push(name.to_owned()),
        }
    }
    paths.into_iter().chain([path]).collect()
}

fn note(module: &[String], source: &str, imports: &mut Imports) {
    let code = source.split("#[cfg(test)]").next().unwrap();
    let imported = code.split("\nuse ").skip(1).map(|rest| rest.split(';').next().unwrap());
    // A path can also be written out where it is used.
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let words =
        lines.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && !"_:$".contains(c)));
    for tree in imported.chain(words.filter(|word| word.starts_with("crate::"))) {
        for path in flatten(tree) {
            let ups = path.iter().take_while(|name| *name == "super").count();
            let named = match path[0].as_str() {
                "crate" => path[1..].to_vec(),
                "super" => [&module[..module.len() - ups], &path[ups..]].concat(),
                _ => continue,
            };
            if let Some(fork) = module.iter().zip(&named).position(|(a, b)| a != b) {
                imports
                    .entry(module[..=fork].to_vec())
                    .or_default()
                    .insert(named[..=fork].to_vec());
            }
        }
    }
}

fn read(folder: &Path, parent: &[String], imports: &mut Imports) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.to_vec();
        module.extend((!["mod", "lib", "main"].contains(&name)).then(|| name.to_owned()));
        match path.is_dir() {
            true => read(&path, &module, imports),
            false if path.extension().is_none_or(|it| it != "rs") => {}
            false => note(&module, &fs::read_to_string(&path).unwrap(), imports),
        }
    }
}

/// The modules that are left when those that import none of the others are removed in turn.
fn in_circles(mut imports: Imports) -> Vec<String> {
    let is_free = |imports: &Imports, used: &BTreeSet<_>| {
        !used.iter().any(|other| imports.contains_key(other))
    };
    while let Some((free, _)) = imports.iter().find(|(_, used)| is_free(&imports, used)) {
        imports.remove(&free.clone());
    }
    imports.keys().map(|module| module.join("::")).collect()
}

#[test]
fn no_crate_has_a_circle() {
    for entry in fs::read_dir("../crates").unwrap() {
        let (folder, mut imports) = (entry.unwrap().path(), Imports::new());
        read(&folder.join("src"), &[], &mut imports);
        assert_eq!(in_circles(imports), [""; 0], "in {}", folder.display());
    }
}

#[test]
fn a_circle_is_found() {
    let mut imports = Imports::new();
    note(&["a".into(), "inner".into()], "\nuse crate::{b::{X, Y}, c};", &mut imports);
    note(&["b".into()], "\nuse std::fs;\nuse super::a::Z;", &mut imports);
    note(&["c".into()], "fn f() { g(crate::a::LIMIT) }", &mut imports);
    assert_eq!(in_circles(imports), ["a", "b", "c"]);
}
