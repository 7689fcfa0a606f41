//! The soak test combines every feature at random, to find faults that only a combination shows.
//! `SPECTRUM_CASES` chooses which cases it runs.

use std::panic::{AssertUnwindSafe, catch_unwind};

use spectrum::{Protocol, Setup};

use crate::support::dice::{Dice, cases};
use crate::support::soak_case::{SoakCase, catalogue_names};
use crate::support::*;

const WORKERS: [u32; 7] = [1, 2, 2, 3, 3, 4, 6];

#[test]
#[ignore = "takes a while"]
fn soak_virtual() {
    soak("virtual", 4700, &|dice, protocol| {
        let workers = dice.pick(&WORKERS);
        jittered(protocol, workers, dice.0.below(1000).into())
    });
}

#[test]
#[ignore = "takes a while"]
fn soak_threads() {
    soak("threads", 400, &|dice, protocol| threads(protocol, dice.pick(&WORKERS)));
}

fn soak(name: &str, usual_cases: u64, engine: &dyn Fn(&mut Dice, &Protocol) -> Setup) {
    let (folder, names) = (tempfile::tempdir().unwrap(), catalogue_names());
    let (checkpoint, mut resumed, mut migrated) = (folder.path().join("checkpoint"), 0, 0);
    for case in cases(usual_cases) {
        let mut soak_case = SoakCase::new(case, &names, engine, &checkpoint);
        let Ok(undergone) = catch_unwind(AssertUnwindSafe(|| soak_case.undergo())) else {
            let replay = format!(
                "SPECTRUM_CASES={case}..{} cargo test --profile optimised soak_{name} -- --ignored",
                case + 1
            );
            panic!(
                "case {case} failed:\n  {}\nreplay it with: {replay}",
                soak_case.story.join("\n  ")
            );
        };
        resumed += usize::from(undergone.resumed);
        migrated += usize::from(undergone.migrated);
    }
    let all = cases(usual_cases).count();
    println!("{name}: {all} cases, of which {resumed} were resumed and {migrated} moved LPs");
    assert!(all < 1000 || resumed > all / 10 && migrated > all / 200);
}
