//! The examples in the manual are valid, and its catalogue and its table of modules are current.

use std::path::Path;

use spectrum::{Machine, Protocol, workloads};

use crate::custom_components::example;
use crate::support::bindings;

#[test]
fn every_ron_block_is_accepted() {
    let pages = std::fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path());
    let mut blocks = 0;
    let pages = pages.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    for page in pages.chain(["README.md".into()]) {
        for rest in std::fs::read_to_string(page).unwrap().split("```ron\n").skip(1) {
            let block = rest.split("```").next().unwrap();
            match block.split('(').next().unwrap() {
                "Protocol" => assert_eq!(
                    Protocol::from_ron_with(block, &example::registry()).unwrap().warnings(),
                    [""; 0]
                ),
                "Scenario" => _ = workloads::from_ron(block).unwrap(),
                _ => assert_eq!(ron::from_str(block), Ok(Machine::default())),
            }
            blocks += 1;
        }
    }
    assert!(blocks >= 6);
}

fn catalogue_entry(protocol: &Protocol) -> String {
    let file = std::fs::read_to_string(format!("protocols/{}.ron", protocol.name())).unwrap();
    let comment: Vec<&str> = file.lines().filter_map(|line| line.strip_prefix("// ")).collect();
    let comment = comment.join(" ");
    let credit = comment.strip_prefix("Source: ").expect("a descriptor starts with its source");
    let (source, ours) = credit.split_once(" Ours: ").unwrap_or((credit, ""));
    let departure = if ours.is_empty() { String::new() } else { format!("- **Ours:** {ours}\n") };
    let bindings: Vec<String> = bindings(protocol).iter().map(|line| format!("`{line}`")).collect();
    format!(
        "\n## {}\n\n{}\n\n- **Bindings:** {}\n- **Needs:** {}.\n- **Source:** {source}\n{departure}",
        protocol.name(),
        protocol.about(),
        bindings.join(", "),
        protocol.needs().join("; "),
    )
}

/// `UPDATE_CATALOGUE=1 cargo test catalogue_page` rewrites the page from the descriptors.
#[test]
fn the_catalogue_page_is_current() {
    let page = std::fs::read_to_string("docs/catalogue.md").unwrap();
    let first_entry = format!("\n## {}\n", Protocol::catalogue()[0].name());
    let preface = page.split(&first_entry).next().unwrap();
    let current =
        preface.to_owned() + &Protocol::catalogue().iter().map(catalogue_entry).collect::<String>();
    if std::env::var_os("UPDATE_CATALOGUE").is_some() {
        return std::fs::write("docs/catalogue.md", current).unwrap();
    }
    assert!(page == current, "run `UPDATE_CATALOGUE=1 cargo test catalogue_page`");
}

fn source_of(module: &Path) -> String {
    match std::fs::read_dir(module) {
        Ok(entries) => entries.map(|entry| source_of(&entry.unwrap().path())).collect(),
        Err(_) if module.exists() => std::fs::read_to_string(module).unwrap(),
        Err(_) => std::fs::read_to_string(module.with_extension("rs")).unwrap(),
    }
}

#[test]
fn imports_point_down_the_table_of_modules() {
    let page = std::fs::read_to_string("docs/architecture.md").unwrap();
    let rows =
        page.split("\n## ").next().unwrap().lines().filter_map(|line| line.split('|').nth(1));
    let modules: Vec<&str> = rows.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    assert_eq!(
        modules.len() + ["lib.rs", "main.rs"].len(),
        std::fs::read_dir("src").unwrap().count()
    );
    for (level, module) in modules.iter().enumerate() {
        let source = source_of(&Path::new("src").join(module));
        let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
        for path in code.flat_map(|line| line.split("crate::").skip(1)) {
            let imported = path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            assert!(modules[level..].contains(&imported), "`{module}` imports `crate::{path}`");
        }
    }
}

/// The examples are compiled and tested, so an excerpt that one of them has is right.
#[test]
fn the_code_on_the_page_of_models_is_that_of_the_examples() {
    let bare = |code: &str| code.replace("pub ", "").split_whitespace().collect::<String>();
    let files = ["examples/starter/src/model.rs", "examples/datacentre/client.rs"];
    let examples = files.map(|file| std::fs::read_to_string(file).unwrap()).concat();
    let code =
        bare(&examples.lines().filter(|line| !line.trim().starts_with("///")).collect::<String>());
    let page = std::fs::read_to_string("docs/models.md").unwrap();
    let blocks = Vec::from_iter(
        page.split("```rust\n").skip(1).map(|rest| rest.split("```").next().unwrap()),
    );
    assert!(blocks.len() >= 4);
    for line in blocks.iter().flat_map(|block| block.lines()) {
        assert!(code.contains(&bare(line)), "{line}");
    }
}
