//! The manual against the code.

use std::fs;
use std::path::Path;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn read(path: &str) -> String {
    fs::read_to_string(Path::new(ROOT).join(path)).unwrap()
}

fn pages() -> Vec<String> {
    let pages = fs::read_dir(Path::new(ROOT).join("docs")).unwrap();
    let pages = pages.map(|entry| format!("docs/{}", entry.unwrap().file_name().display()));
    let pages: Vec<String> = pages.filter(|page| page.ends_with(".md")).collect();
    assert!(pages.len() > 10);
    pages
}

/// The text outside fenced blocks of code.
fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

/// The targets of a page's links and pictures.
fn links(page: &str) -> Vec<String> {
    let prose = prose(page);
    let targets = |(open, close)| {
        prose.split(open).skip(1).map(move |rest| rest.split(close).next().unwrap().to_owned())
    };
    [("](", ')'), ("src=\"", '"')].into_iter().flat_map(targets).collect()
}

/// The anchors of a page's headings. Renderers disagree about characters beyond ASCII, so a heading
/// that has any gets no anchor here.
fn anchors(page: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
    };
    let prose = prose(page);
    prose.lines().filter(|line| line.starts_with('#') && line.is_ascii()).map(anchor).collect()
}

#[test]
fn every_page_with_rust_in_it_is_a_doctest() {
    // The tutorial's blocks are parts of one program, which `examples/tutorial.rs` tests.
    let pages = pages().into_iter().filter(|page| page != "docs/tutorial.md");
    for page in pages.filter(|page| read(page).contains("```rust")) {
        assert!(read("src/lib.rs").contains(&page) && !read(&page).contains("ignore\n"), "{page}");
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading_that_exist() {
    for page in pages().into_iter().chain(["README.md", "CHANGELOG.md"].map(String::from)) {
        let own = Path::new(ROOT).join(&page);
        for link in links(&read(&page)).iter().filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { own.clone() } else { own.with_file_name(file) };
            assert!(target.exists(), "{page} links to {link}");
            if !anchor.is_empty() {
                let anchors = anchors(&fs::read_to_string(target).unwrap());
                assert!(anchors.iter().any(|own| own == anchor), "{page} links to {link}");
            }
        }
    }
}

#[test]
fn the_readme_links_to_every_page() {
    let links = links(&read("README.md"));
    for page in pages() {
        assert!(links.contains(&page), "{page}");
    }
}

#[test]
fn the_page_on_plug_ins_names_every_method_of_the_four_traits() {
    let page = read("docs/plug-ins.md");
    for name in ["Regularizer", "UncertaintySet", "BellmanOperator", "ValueNormEstimator"] {
        let declaration = format!("pub trait {name}<");
        let source = find_source(&Path::new(ROOT).join("src"), &declaration).unwrap();
        let body = source.lines().skip_while(|line| !line.starts_with(&declaration));
        let body: Vec<&str> = body.take_while(|&line| line != "}").collect();
        let methods = body
            .windows(2)
            .filter(|lines| lines[0].trim() != "#[doc(hidden)]")
            .map(|lines| lines[1]);
        let methods: Vec<&str> = methods.filter_map(|line| line.strip_prefix("    fn ")).collect();
        assert!(methods.len() > 3, "{name}");
        for method in methods.iter().filter_map(|line| line.split(['(', '<']).next()) {
            assert!(page.contains(&format!("`{method}`")), "{name}::{method}");
        }
    }
}

/// The text of a file under `path` that contains `needle`.
fn find_source(path: &Path, needle: &str) -> Option<String> {
    match fs::read_dir(path) {
        Ok(mut entries) => entries.find_map(|entry| find_source(&entry.unwrap().path(), needle)),
        Err(_) => fs::read_to_string(path).ok().filter(|source| source.contains(needle)),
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
