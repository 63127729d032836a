//! The manual against the code.

use std::fs;
use std::path::Path;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn read(path: &str) -> String {
    fs::read_to_string(Path::new(ROOT).join(path)).unwrap()
}

#[test]
fn every_page_with_rust_in_it_is_a_doctest() {
    let pages = fs::read_dir(Path::new(ROOT).join("docs")).unwrap();
    let pages = pages.map(|entry| format!("docs/{}", entry.unwrap().file_name().display()));
    let pages: Vec<String> = pages.filter(|page| page.ends_with(".md")).collect();
    assert!(pages.len() > 10);
    for page in pages.iter().filter(|page| read(page).contains("```rust")) {
        assert!(read("src/lib.rs").contains(page) && !read(page).contains("ignore\n"), "{page}");
    }
}

#[test]
fn the_map_of_the_paper_names_code_and_tests_that_exist() {
    let page = read("docs/paper.md");
    let rows: Vec<Vec<&str>> = page
        .lines()
        .filter(|line| line.contains('`'))
        .map(|line| line.split('|').collect())
        .collect();
    assert!(rows.len() > 15);
    for row in rows.iter().filter(|row| row.len() > 1) {
        let quoted = |column: usize| row[column].split('`').skip(1).step_by(2);
        for file in quoted(3) {
            assert!(Path::new(ROOT).join("src").join(file).exists(), "{file}");
        }
        for (file, test) in quoted(4).map(|path| path.rsplit_once("::").unwrap()) {
            let source = read(&format!("tests/library/{}.rs", file.replace("::", "/")));
            assert!(source.contains(&format!("fn {test}(")), "{test}");
        }
    }
}
