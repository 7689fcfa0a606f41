//! The mistakes that people make in RON get their cause, and no hint is given that does not fit.

use spectrum::{Protocol, workloads};

const PHOLD: &str = "Scenario(
model: Phold(lps: 4, population: 2, remote: 0.25, lookahead: 0.1, mean: 0.9),
end: 10.0,
)";

const NETWORK: &str =
    "Scenario(model: Network(topology: Torus(4, 4), rate: 5.0),\nend: 1.0, seed: 2)";

fn refusal(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from}");
    workloads::from_ron(&text.replacen(from, to, 1)).unwrap_err().to_string()
}

#[test]
fn slips_get_their_cause() {
    let slips = [
        (PHOLD, "lps: 4", "lps:\u{a0}4"),
        (PHOLD, "lps", "l\u{200b}ps"),
        (PHOLD, "0.1", "\u{2212}0.1"),
        (PHOLD, "end:", "end\u{ff1a}"),
        (PHOLD, "4", "4.0"),
        (PHOLD, "4", "1e6"),
        (PHOLD, "4", ".5"),
        (PHOLD, "4", "1,000,000"),
        (PHOLD, "4", "4,5"),
        (NETWORK, "4)", "4.)"),
        (NETWORK, "2)", "2.5)"),
        (NETWORK, "5.0", "20,000"),
        (NETWORK, "Torus(4, 4)", r#"File("data\zoo.gml")"#),
        (NETWORK, "Torus(4, 4)", r#"File("C:\users\zoo.gml")"#),
        (NETWORK, "Torus(4, 4)", r#"File("data\topology.gml")"#),
        (NETWORK, "Torus(4, 4)", r#"File("data\")"#),
        (NETWORK, "Torus(4, 4)", "File('zoo.gml')"),
        (PHOLD, "Scenario", "# comment\nScenario"),
        (PHOLD, "10.0,", "10.0, # don't change"),
        (PHOLD, "end", "; comment\nend"),
        (PHOLD, "\n)", "\n)\n#end"),
    ];
    let mut messages = Vec::from(slips.map(|(text, from, to)| refusal(text, from, to)));
    for descriptor in ["Protocol(extends:\u{a0}\"cmb\")", r#"Protocol(extends: "my\new.ron")"#] {
        messages.push(Protocol::from_ron(descriptor).unwrap_err().to_string());
    }
    insta::assert_snapshot!(messages.join("\n\n"));
}

#[test]
fn an_odd_space_is_named_wherever_it_is() {
    for odd in ['\u{a0}', '\u{2009}', '\u{202f}', '\u{3000}', '\u{200b}', '\u{200d}', '\u{feff}'] {
        for at in 1..=PHOLD.len() {
            let text = format!("{}{odd}{}", &PHOLD[..at], &PHOLD[at..]);
            let message = workloads::from_ron(&text).unwrap_err().to_string();
            assert!(message.contains(&format!("U+{:04X}", u32::from(odd))), "{message}");
        }
    }
}

#[test]
fn a_backslash_is_named_wherever_it_is_in_a_path() {
    let path = "données/0/rox-unit.gml";
    for at in (0..=path.len()).filter(|&at| path.is_char_boundary(at)) {
        let file = format!("File(\"{}\\{}\")", &path[..at], &path[at..]);
        let message = refusal(NETWORK, "Torus(4, 4)", &file);
        assert!(message.contains("or `/` in a path"), "{message}");
    }
}

#[test]
fn no_hint_is_given_that_does_not_fit() {
    let others = [
        (PHOLD, "end: 10.0", "// #\u{a0}\\\"),\nend 10.0", "expected colon"),
        (PHOLD, "10.0", "#10", "expected float"),
        (PHOLD, "10.0", "'1'", "expected float"),
        (PHOLD, "0.25,", "0.25", "expected comma"),
        (PHOLD, "Scenario", "#[enable(implicit_some)] Scenario", "attribute"),
        (NETWORK, "4, 4", "4,4,4", "expected closing"),
        (NETWORK, "4, 4)", "4,4]", "expected closing"),
        (NETWORK, "4, 4", "4,99999999999", "not so large"),
        (NETWORK, "Torus(4, 4)", r#"File("a\u{zz}")"#, "non-hex"),
        (NETWORK, "Torus(4, 4)", "File(\"a\\\\b#\u{a0}\")", "cannot read"),
        (NETWORK, "Torus(4, 4)", r#"File("a\", b") 7"#, "expected comma"),
    ];
    for (text, from, to, cause) in others {
        let message = refusal(text, from, to);
        assert!(message.lines().next().unwrap().contains(cause), "{message}");
    }
}

#[cfg(feature = "cli")]
#[test]
fn check_finds_the_kind_of_file_after_attributes_and_nested_comments() {
    use crate::support::command::{folder_with, spectrum_in};
    let preambles = [
        "#![enable(implicit_some)]\n",
        "/* a /* b */ c */ ",
        "// a\n#![type = \"]\"] # ! [enable(implicit_some)]",
    ];
    for preamble in preambles {
        let folder = folder_with(&[("s.ron", &format!("{preamble}{PHOLD}"))]);
        assert!(spectrum_in(&folder, "check @/s.ron", 0).stdout.contains("a scenario of 4 LPs"));
    }
}

#[test]
fn a_mistake_in_a_region_points_at_that_region() {
    let region =
        "(name: \"r\", lps: 2, population: 1, lookahead: 0.0, state_bytes: 8, means: [1.0]),\n";
    let mistakes = [
        ("lps", "2", "0"),
        ("population", "1,", "4000000000,"),
        ("lookahead", "0.0", "-1.0"),
        ("state_bytes", "8", "0"),
        ("means", "1.0", "-1.0"),
        ("means", "1.0", ""),
    ];
    for (field, from, to) in mistakes {
        for wrong in 0..3 {
            let mut regions = [region; 3].map(String::from);
            regions[wrong] = region.replace(from, to);
            let list = regions.concat();
            let text = format!(
                "Scenario(model: Regions(regions: [\n{list}], crossing: 0.1, phase: 1.0), end: 1.0)"
            );
            let message = workloads::from_ron(&text).unwrap_err().to_string();
            let place = format!("scenario:{}:{}", wrong + 2, region.find(field).unwrap() + 1);
            assert!(message.starts_with(&format!("`{field}`: ")), "{message}");
            assert!(message.contains(&place), "{message}");
        }
    }
}
