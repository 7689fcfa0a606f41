//! Netlists are read as tools write them, in `.bench` and in BLIF.

use std::fmt::Write;
use std::fs;

use spectrum::{Simulation, workloads};

use crate::support::coverage::Coverage;
use crate::support::damage::{damaged, fuzz};
use crate::support::dice::{Dice, cases};
use crate::support::*;

const COUNTER: &str = include_str!("../fixtures/netlists/counter.blif");

/// Loads a netlist from a file called `name`. The vectors are separated by spaces, and none means
/// random ones. An error is returned as text, without the scratch folder.
fn load(name: &str, netlist: &str, vectors: &str) -> Result<Simulation, String> {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let from = if vectors.is_empty() { "Random(4)" } else { "File(\"vectors\")" };
    write(name, netlist);
    write("vectors", &vectors.replace(' ', "\n"));
    write("s.ron", &format!("Scenario(model: Circuit(netlist: {name:?}, vectors: {from}))"));
    workloads::load(folder.path().join("s.ron")).map_err(|error| {
        assert!(error.is_bad_input(), "{error}");
        error.to_string().replace(&format!("{}/", folder.path().display()), "")
    })
}

/// The outputs of each cycle, separated by spaces.
fn outputs(simulation: Simulation) -> String {
    Oracle::new(simulation).output.trim_end().replace('\n', " ")
}

fn run(netlist: &str, vectors: &str) -> String {
    outputs(load("netlist", netlist, vectors).unwrap())
}

#[test]
fn the_forms_that_abc_uses_have_its_meaning() {
    let every = "000 001 010 011 100 101 110 111";
    let files = [
        ("m02-blif.blif", "00 01 10 11", "0 0 0 1"),
        ("r01-abc-dffrse.bench", "110 000 000", "0 1 0"),
        ("r02-abc-mux.bench", every, "0 0 1 0 0 1 1 1"),
        ("r03-abc-nxor.bench", every, "1 1 0 0 0 0 1 1"),
        ("r04-abc-vdd-operand.bench", every, "0 0 0 0 1 1 1 1"),
        ("r06-undriven-dead-net.bench", every, "0 0 0 0 0 0 1 1"),
    ];
    for (name, vectors, expected) in files {
        let text = fs::read_to_string(format!("tests/fixtures/netlists/{name}")).unwrap();
        let simulation = load(name, &text, vectors).unwrap();
        assert_eq!(simulation.warnings().len(), usize::from(name.starts_with("r06")), "{name}");
        assert_eq!(outputs(simulation), expected, "{name}");
    }
    let gates = [
        ("y = DFF1(a)", "1 0 0 1"),
        ("y = dff0(a)", "0 0 0 1"),
        ("y = DFF1(gnd)", "1 0 0 0"),
        ("y = BUFX2(a)", "0 0 1 1"),
        ("y = OR(GND, a)", "0 0 1 1"),
        ("y = BUF(vdd)\nvdd = NOT(a)", "1 1 0 0"),
    ];
    for (gate, expected) in gates {
        assert_eq!(run(&format!("INPUT(a)\nOUTPUT(y)\n{gate}"), "0 0 1 1"), expected, "{gate}");
    }
}

#[test]
fn a_hierarchy_with_latches_counts_under_any_protocol() {
    let simulation = load("c.blif", COUNTER, "10 00 10 10 10").unwrap();
    assert!(simulation.warnings().is_empty());
    let oracle = Oracle::new(simulation);
    assert_eq!(oracle.output, "010\n100\n100\n111\n000\n");
    for name in ["cmb", "time-warp", "time-warp-reverse"] {
        oracle.judge(&jittered(&protocol(name), 3, 1)).unwrap();
    }
}

#[test]
fn blif_is_read_as_its_writers_vary_it() {
    let bodies = [
        (".names y", "0 0 0 0"),
        (".names y\n1", "1 1 1 1"),
        (".names y\n 0", "0 0 0 0"),
        (".names a b y", "0 0 0 0"),
        (".names a b y\n-- 1", "1 1 1 1"),
        (".names a a y\n10 1", "0 0 0 0"),
        (".names a\\\nb y # comment\n\n1\\\n0\t1", "0 0 1 0"),
        (".names a $n(0)[1]\n0 1\n.conn $n(0)[1] y\n.cname x", "1 1 0 0"),
        (".latch b y 2", "0 0 1 0"),
        (".clock c\n.latch b y fe c 1", "1 0 1 0"),
        (".start_kiss\n.i 2\n00 s s 1\n.end_kiss\n.latch b y re NIL 0", "0 0 1 0"),
        (".conn a y\n.end\n.model unused\n.outputs y\n.blackbox", "0 0 1 1"),
    ];
    for (body, expected) in bodies {
        let netlist = format!(".inputs a\n.inputs b\n.outputs y\n{body}\n.end");
        let simulation = load("c.txt", &netlist, "00 01 10 11").unwrap();
        assert!(simulation.warnings().is_empty(), "{body}");
        assert_eq!(outputs(simulation), expected, "{body}");
    }
    let bench = load("misnamed.blif", ".a = NOT(b)\nINPUT(b)\nOUTPUT(.a)", "0 1");
    assert_eq!(outputs(bench.unwrap()), "1 0");
}

#[test]
fn each_guess_is_announced_once() {
    let top = ".model m\n.inputs a c\n.outputs y\n";
    let netlists = [
        "INPUT(a)\nOUTPUT(a)\nx = AND(p\u{1b}[2J, q)\nz = DFF(q)".into(),
        "INPUT(a)\nOUTPUT(y)\nx = BUFX2(a)\ny = BUFX4(x)".into(),
        format!("{top}.latch a x\n.latch x y 3\n.end"),
        format!("{top}.latch a x re c 0\n.latch x y fe c 0\n.end"),
        format!("{top}.names a c g\n11 1\n.latch a y re g 0\n.end"),
        format!("{top}.names a c y\n11 1"),
        format!(".model part\n.outputs o\n.names o\n.end\n{top}.subckt part o=y\n.end"),
    ];
    let warning = |netlist: String| {
        let simulation = load("netlist", &netlist, "").unwrap();
        let [warning] = simulation.warnings() else { panic!("{:?}", simulation.warnings()) };
        format!("{}\n", warning.rsplit_once("netlist:").unwrap().1)
    };
    insta::assert_snapshot!(netlists.map(warning).concat());
}

#[test]
fn mistakes_are_named() {
    let bench = [
        "y = DFFRSE(a, gnd, a, gnd, gnd)",
        "y = DFFRSE(a)",
        "y = MUX(a, a)",
        "y = DFF(x)\nx = NOT(nowhere)",
    ];
    let blif = [
        ".names a b y\n1 1",
        ".names a b y\n11",
        ".names a b y\n1x 1",
        ".names a b y\n11 1\n00 0",
        ".names a bb y\n11 1",
        ".names a y y\n11 1",
        ".names a b",
        ".name a y",
        "11 1",
        ".latch a",
        ".latch a y ah b 0",
        ".latch a y re",
        ".gate nand2 a=a b=b O=y",
        ".search other.blif",
        ".start_kiss\n.end_kiss",
        ".subckt parts o=y",
        ".subckt part out=y",
        ".subckt part i=a i=b o=y",
        ".subckt part i = a",
        ".subckt part o=y",
        ".subckt part i=b o=a",
        ".subckt top a=a b=b y=y",
        ".end\n.model part",
        ".end\n.names y",
    ];
    let part = ".model part\n.inputs i\n.outputs o\n.conn i o\n.end";
    let bench = bench.map(|lines| ("c.bench", format!("INPUT(a)\nOUTPUT(y)\n{lines}")));
    let blif = blif.map(|lines| {
        ("c.blif", format!(".model top\n.inputs a b\n.outputs y\n{lines}\n.end\n{part}"))
    });
    let files = bench.into_iter().chain(blif).chain([("c.blif", String::new())]);
    let messages = files.map(|(name, text)| load(name, &text, "").unwrap_err() + "\n\n");
    insta::assert_snapshot!(messages.collect::<String>());
}

/// Models that each hold `copies` of the next in a chain, down to one inverter.
fn nested(levels: usize, copies: usize) -> String {
    let mut text = String::new();
    for level in 0..levels {
        writeln!(text, ".model m{level}\n.inputs n0\n.outputs o\n.conn n{copies} o").unwrap();
        for copy in 0..copies {
            writeln!(text, ".subckt m{} n0=n{copy} o=n{}", level + 1, copy + 1).unwrap();
        }
    }
    text + &format!(".model m{levels}\n.inputs n0\n.outputs o\n.names n0 o\n0 1\n.end")
}

#[test]
fn expansion_and_nesting_have_limits() {
    assert_eq!(run(&nested(5, 3), "0 1"), "1 0");
    assert_eq!(run(&nested(100, 1), "0 1"), "1 0");
    for (levels, copies, cause) in
        [(80, 2, "expand to more than"), (101, 1, "100 deep"), (20_000, 1, "100 deep")]
    {
        let message = load("c.blif", &nested(levels, copies), "").unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_cover_of_many_inputs_takes_room_in_proportion_to_its_text() {
    let width = 20_000;
    let names: String = (0..width).map(|input| format!("i{input} ")).collect();
    let [ones, zeros, mixed] = ["11", "00", "01"].map(|pair| pair.repeat(width / 2));
    let netlist =
        format!(".inputs {names}\n.outputs y\n.names {names}y\n{ones} 1\n{mixed} 1\n.end");
    assert_eq!(run(&netlist, &format!("{ones} {zeros} {mixed}")), "1 0 1");
}

/// A cover: the signals that it reads, its rows, and its output where a row matches.
struct RandomCover {
    operands: Vec<usize>,
    rows: Vec<String>,
    level: bool,
}

impl RandomCover {
    fn draw(dice: &mut Dice, signals: usize) -> Self {
        let width = dice.pick(&[1, 2, 3, 5, 8, 9, 11]);
        let symbols: &[char] =
            if width > 3 { &['0', '1', '-', '-', '-', '-'] } else { &['0', '1', '-'] };
        let count = dice.pick(&[1, 2, 4]);
        Self {
            operands: (0..width).map(|_| dice.0.below(signals as u32) as usize).collect(),
            rows: (0..count).map(|_| (0..width).map(|_| dice.pick(symbols)).collect()).collect(),
            level: dice.0.chance(0.5),
        }
    }

    /// The output, given the level of the operand at each position.
    fn output(&self, is_high: impl Fn(usize) -> bool) -> bool {
        let fits = |(at, symbol)| symbol == '-' || is_high(at) == (symbol == '1');
        self.rows.iter().any(|row| row.char_indices().all(fits)) == self.level
    }

    fn names(&self, separator: &str) -> String {
        Vec::from_iter(self.operands.iter().map(|signal| format!("s{signal}"))).join(separator)
    }

    fn as_blif(&self, signal: usize) -> String {
        let rows = self.rows.iter().map(|row| format!("{row} {}\n", u8::from(self.level)));
        format!(".names {} s{signal}\n{}", self.names(" "), rows.collect::<String>())
    }

    fn as_bench(&self, signal: usize) -> String {
        let size = 1usize << self.operands.len();
        let bit = |index: usize| u8::from(index < size && self.output(|at| index >> at & 1 == 1));
        let digit = |place: usize| (0..4).map(|at| bit(4 * place + at) << at).sum::<u8>();
        let table: String =
            (0..size.div_ceil(4)).rev().map(|at| format!("{:x}", digit(at))).collect();
        format!("s{signal} = LUT 0x{table} ({})\n", self.names(", "))
    }
}

/// Signals 0 to 3 are inputs, 4 and 5 are flip-flops that the last two feed, and the rest are covers.
#[test]
fn a_random_circuit_gives_the_same_output_in_either_format() {
    const SIGNALS: usize = 14;
    let mut coverage = Coverage::of_cases(100);
    for case in cases(100) {
        let mut dice = Dice::new(case);
        let covers =
            Vec::from_iter((6..SIGNALS).map(|signal| RandomCover::draw(&mut dice, signal)));
        let mut held = [dice.0.chance(0.5), dice.0.chance(0.5)];
        let each = |range: std::ops::Range<usize>, line: &dyn Fn(usize) -> String| {
            range.map(line).collect::<String>()
        };
        let start = |signal: usize| u8::from(held[signal - 4]);
        let bench = each(0..4, &|s| format!("INPUT(s{s})\n"))
            + &each(4..SIGNALS, &|s| format!("OUTPUT(s{s})\n"))
            + &each(4..6, &|s| format!("s{s} = DFF{}(s{})\n", start(s), s + 8))
            + &each(6..SIGNALS, &|s| covers[s - 6].as_bench(s));
        let ports = each(0..4, &|s| format!(".inputs s{s}\n"))
            + &each(4..SIGNALS, &|s| format!(".outputs s{s}\n"));
        let flat = ports.clone()
            + &each(4..6, &|s| format!(".latch s{} s{s} {}\n", s + 8, start(s)))
            + &each(6..SIGNALS, &|s| covers[s - 6].as_blif(s));
        let joins = each(0..SIGNALS, &|s| format!(" s{s}=s{s}"));
        let wrapped = format!("{ports}.subckt inner{joins}\n.end\n.model inner\n{flat}.end");

        let digits = |levels: &[bool]| {
            String::from_iter(levels.iter().map(|&high| if high { '1' } else { '0' }))
        };
        let (mut vectors, mut expected) = (Vec::new(), Vec::new());
        for _ in 0..12 {
            let mut levels = Vec::from_iter((0..4).map(|_| dice.0.chance(0.5)).chain(held));
            for cover in &covers {
                let high = cover.output(|at| levels[cover.operands[at]]);
                let kind = if cover.operands.len() > 8 { "wide" } else { "narrow" };
                coverage.sometimes(&format!("a {kind} cover matches"), high == cover.level);
                levels.push(high);
            }
            held = [levels[12], levels[13]];
            vectors.push(digits(&levels[..4]));
            expected.push(digits(&levels[4..]));
        }
        for netlist in [bench, flat, wrapped] {
            assert_eq!(run(&netlist, &vectors.join(" ")), expected.join(" "), "{case}:\n{netlist}");
        }
    }
    coverage.assert_reached();
}

#[test]
fn a_damaged_blif_file_runs_or_is_named() {
    fuzz(damaged(COUNTER), |text| {
        let named = |message: &String| assert!(message.contains("c.blif"), "{message}");
        load("c.blif", &text, "").inspect_err(named).map(outputs).is_ok()
    });
}

#[test]
fn a_file_of_another_kind_is_named_and_a_bench_file_may_have_any_name() {
    let verilog = load("m.v", include_str!("../fixtures/netlists/m01-verilog.v"), "").unwrap_err();
    assert!(verilog.contains("Verilog") && verilog.contains("write_blif"), "{verilog}");
    let graph = load("m.gml", "graph [ node [ id 0 ] ]", "").unwrap_err();
    assert!(graph.contains("expected a netlist") && graph.contains("`topology`"), "{graph}");
    let inverter = load("m.graph", "y=NOT(a)\nINPUT(a)\nOUTPUT(y)", "0 1").unwrap();
    assert_eq!(outputs(inverter), "1 0");
}

#[cfg(feature = "cli")]
#[test]
fn check_reads_both_formats_and_passes_on_their_warnings() {
    let files =
        "tests/fixtures/netlists/m02-blif.blif tests/fixtures/netlists/r06-undriven-dead-net.bench";
    let reply = command::spectrum(&format!("check {files}"), 0);
    assert_eq!(reply.stdout.matches("ok, a netlist").count(), 2);
    assert_eq!(reply.stderr.matches("`nowhere` is not defined").count(), 1, "{}", reply.stderr);
}
