//! The examples in the manual are valid.

use spectrum::{Machine, Protocol, workloads};

#[test]
fn every_ron_block_is_accepted() {
    let pages = std::fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path());
    let mut blocks = 0;
    for page in pages.chain(["README.md".into()]) {
        for rest in std::fs::read_to_string(page).unwrap().split("```ron\n").skip(1) {
            let block = rest.split("```").next().unwrap();
            match block.split('(').next().unwrap() {
                "Protocol" => assert_eq!(Protocol::from_ron(block).unwrap().warnings(), [""; 0]),
                "Scenario" => _ = workloads::from_ron(block).unwrap(),
                _ => assert_eq!(ron::from_str(block), Ok(Machine::default())),
            }
            blocks += 1;
        }
    }
    assert!(blocks >= 6);
}
