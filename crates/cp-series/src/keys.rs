//! The name of a series, from the values of the columns that name it.

use cp_schema::text::as_whole;

/// One value is the name itself. Several are joined by slashes, and a backslash escapes those of a value.
pub(crate) fn join(values: &[&str]) -> String {
    match values {
        [only] => (*only).to_owned(),
        _ => Vec::from_iter(
            values.iter().map(|it| as_whole(it).replace('\\', r"\\").replace('/', r"\/")),
        )
        .join("/"),
    }
}

/// The values in a name that was joined from so many.
pub(crate) fn split(name: &str, count: usize) -> Vec<String> {
    if count <= 1 {
        return vec![name.to_owned(); count];
    }
    let (mut values, mut value, mut letters) = (Vec::new(), String::new(), name.chars());
    while let Some(letter) = letters.next() {
        match letter {
            '/' => values.push(std::mem::take(&mut value)),
            '\\' => value.extend(letters.next()),
            _ => value.push(letter),
        }
    }
    values.push(value);
    values.resize(count, String::new());
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn different_values_give_different_names_and_come_back() {
        let all = [["a/b", "c"], ["a", "b/c"], ["a\\", "/c"], ["a", ""], ["", ""]];
        assert_eq!(all.map(|it| join(&it)), [r"a\/b/c", r"a/b\/c", r"a\\/\/c", "a/", "/"]);
        assert!(all.iter().all(|values| split(&join(values), 2) == values));
    }
}
