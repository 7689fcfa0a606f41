//! The soak test combines every feature at random, to find faults that only a combination shows.
//! `SPECTRUM_CASES` chooses which cases it runs.

use std::panic::{AssertUnwindSafe, catch_unwind};

use spectrum::Protocol;

use crate::support::dice::{Dice, cases};
use crate::support::soak_case::{SoakCase, catalogue_names};
use crate::support::*;

const ONE_THREADED_IN: u64 = 16;

#[test]
#[ignore = "takes a while"]
fn soak() {
    let (folder, names) = (tempfile::tempdir().unwrap(), catalogue_names());
    let (checkpoint, mut threaded, mut resumed, mut migrated) =
        (folder.path().join("checkpoint"), 0, 0, 0);
    for case in cases(5000) {
        let on_threads = case.is_multiple_of(ONE_THREADED_IN);
        let engine = |dice: &mut Dice, protocol: &Protocol| {
            let workers = dice.pick(&[1, 2, 2, 3, 3, 4, 6]);
            if on_threads {
                threads(protocol, workers)
            } else {
                jittered(protocol, workers, dice.0.below(1000).into())
            }
        };
        let mut soak_case = SoakCase::new(case, &names, &engine, &checkpoint);
        let Ok(undergone) = catch_unwind(AssertUnwindSafe(|| soak_case.undergo())) else {
            let replay =
                format!("SPECTRUM_CASES={case}..{} cargo test soak -- --ignored", case + 1);
            panic!(
                "case {case} failed:\n  {}\nreplay it with: {replay}",
                soak_case.story.join("\n  ")
            );
        };
        threaded += usize::from(on_threads);
        resumed += usize::from(undergone.resumed);
        migrated += usize::from(undergone.migrated);
    }
    let all = cases(5000).count();
    println!(
        "{} virtual and {threaded} threaded cases, of which {resumed} were resumed and {migrated} moved LPs",
        all - threaded
    );
    assert!(all < 1000 || resumed > all / 10 && migrated > all / 100);
}
