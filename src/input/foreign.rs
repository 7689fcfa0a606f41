//! Names the formats that are not read, each with a way to convert it.

use super::error::InputError;
use super::source::Source;

/// What a file is, and what to do with it, if its first bytes show that it is not text.
pub(super) fn binary_format(bytes: &[u8]) -> Option<&'static str> {
    const WORKBOOK: &str = "it is a spreadsheet: save its sheet as CSV";
    let at =
        |offset: usize, mark: &[u8]| bytes.get(offset..).is_some_and(|it| it.starts_with(mark));
    let has = |mark: &[u8]| bytes.windows(mark.len()).any(|window| window == mark);
    let compressors: [&[u8]; 8] = [
        b"\x1f\x8b",
        b"\x1f\x9d",
        b"PK\x03\x04",
        b"\xfd7zXZ\0",
        b"\x28\xb5\x2f\xfd",
        b"\x04\x22\x4d\x18",
        b"7z\xbc\xaf\x27\x1c",
        b"Rar!\x1a\x07",
    ];
    Some(if at(0, b"PK\x03\x04") && (has(b"xl/workbook") || has(b"opendocument.spreadsheet")) {
        WORKBOOK
    } else if compressors.iter().any(|mark| at(0, mark)) || at(0, b"BZh") && at(4, b"1AY&SY") {
        "it is compressed: unpack it first"
    } else if at(257, b"ustar\0") || at(257, b"ustar  \0") {
        "it is a tar archive: unpack it first"
    } else if at(0, b"\xd0\xcf\x11\xe0") {
        "it is an old Office file: if it is a spreadsheet, save its sheet as CSV"
    } else if at(0, b"PAR1\x15") || at(0, b"ARROW1\0") {
        "it is a Parquet or Arrow table: write it as CSV, as pandas' `to_csv` does"
    } else if at(0, b"\x93NUMPY") {
        "it is a NumPy array: write it as text, with `numpy.savetxt`"
    } else if matches!(bytes, [0x80, 2..=5, ..]) {
        "it is a Python pickle: if it holds a graph, write that with networkx's `write_graphml`"
    } else if at(0, b"MATLAB 5.0 MAT") || at(0, b"\x89HDF\r\n") {
        "it is a MATLAB or HDF5 file: write its matrix with SciPy's `mmwrite`"
    } else if at(0, b"SQLite format 3\0") {
        "it is an SQLite database: export its table as CSV"
    } else if bytes.split(|&byte| byte == b'\n').next().is_some_and(|line| is_aiger(line, b"aig "))
    {
        "it is binary AIGER: convert it with \
         `berkeley-abc -c \"read_aiger FILE; write_bench -l OUT.bench\"`"
    } else {
        return None;
    })
}

/// AIGER's first line is a word, and at least five counts.
fn is_aiger(line: &[u8], word: &[u8]) -> bool {
    line.strip_prefix(word).is_some_and(|counts| {
        counts.iter().all(|&byte| byte.is_ascii_digit() || byte == b' ')
            && counts.split(|&byte| byte == b' ').count() >= 5
    })
}

/// A format of text that is not read.
enum Foreign {
    /// A format of circuits: its name, and how to convert it.
    Circuit(&'static str, &'static str),
    /// A format of graphs: its name, and the Python function that reads it.
    Graph(&'static str, &'static str),
    /// Anything else: the whole message.
    Other(&'static str),
}

impl Source {
    /// Fails if the file is in a format that is known and not read. The error names the format, and
    /// a way to convert it.
    pub fn refuse_foreign(&self) -> Result<(), InputError> {
        let why = match xml_format(self)
            .or_else(|| circuit_format(self))
            .or_else(|| graph_format(self))
        {
            None => return Ok(()),
            Some(Foreign::Circuit(name, how)) => format!(
                "this is {name}, which is not read: {how}. Netlists are read as .bench or BLIF"
            ),
            Some(Foreign::Graph(name, reader)) => format!(
                "this is {name}, which is not read: in Python, load it with {reader} and save it \
                 with `write_graphml`. Topologies are read as GraphML, GML, node-link JSON, METIS, \
                 Matrix Market, CSV or edge lists"
            ),
            Some(Foreign::Other(why)) => why.into(),
        };
        Err(self.error(why))
    }

    /// The text from its first word that is outside a comment, in the syntax of any usual format.
    pub fn after_comments(&self) -> &str {
        let mut rest = self.text().trim_start();
        loop {
            let end = match rest {
                _ if rest.starts_with("/*") => "*/",
                _ if ["#", "%", "//", "-- "].iter().any(|mark| rest.starts_with(mark)) => "\n",
                _ => return rest,
            };
            rest = rest.split_once(end).map_or("", |(_, after)| after.trim_start());
        }
    }
}

fn xml_format(source: &Source) -> Option<Foreign> {
    let mut tags = source.text().trim_start().strip_prefix('<')?.split('<');
    let root = tags.find(|tag| tag.starts_with(char::is_alphabetic))?.to_ascii_lowercase();
    // A tag that is found first may be one inside a comment.
    if source.text().contains("<graphml") {
        return None;
    }
    Some(match root.split(|c: char| !c.is_alphanumeric()).next()? {
        "gexf" => Foreign::Graph("GEXF", "networkx's `read_gexf`"),
        "html" => Foreign::Other("this is a web page: download the raw file that it shows"),
        "graph" if root.contains("xgmml") => {
            Foreign::Other("this is XGMML, which is not read: export it from Cytoscape as GraphML")
        }
        "network" if root.contains("sndlib") => Foreign::Other(
            "this is SNDlib's XML, which is not read: use the same network in its native format",
        ),
        _ => return None,
    })
}

fn circuit_format(source: &Source) -> Option<Foreign> {
    let (text, code) = (source.text(), source.after_comments());
    let opens = |words: &[&str]| {
        let is_start =
            |word: &&str| code.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word));
        words.iter().any(is_start)
    };
    let first_line = code.lines().next()?.trim_end();
    Some(if opens(&["module", "`", "(*", "primitive"]) && text.contains("endmodule") {
        Foreign::Circuit(
            "Verilog",
            "convert it with `yosys -p \"read_verilog FILE; synth -flatten; dffunmap; write_blif OUT.blif\"`",
        )
    } else if is_aiger(first_line.as_bytes(), b"aag ") {
        Foreign::Circuit(
            "ASCII AIGER",
            "convert it with `yosys -p \"read_aiger FILE; write_blif OUT.blif\"`",
        )
    } else if opens(&["library ", "entity "])
        && text.contains(';')
        && text.to_ascii_lowercase().contains("architecture")
    {
        Foreign::Circuit(
            "VHDL",
            "turn it into Verilog with `ghdl synth --out=verilog`, and that into BLIF with Yosys",
        )
    } else if opens(&["(edif "]) {
        Foreign::Circuit(
            "EDIF",
            "have the tool that wrote it write BLIF, or Verilog for Yosys to convert",
        )
    } else if opens(&[".i ", ".o ", ".type "]) {
        match text.contains("\n.s ") {
            true => {
                Foreign::Circuit("a KISS state table", "have SIS assign its states and write BLIF")
            }
            false => Foreign::Circuit(
                "a PLA table",
                "convert it with `berkeley-abc -c \"read_pla FILE; write_blif OUT.blif\"`",
            ),
        }
    } else if opens(&["INORDER ="]) {
        Foreign::Circuit(
            "a list of equations",
            "convert it with `berkeley-abc -c \"read_eqn FILE; strash; write_blif OUT.blif\"`",
        )
    } else {
        return None;
    })
}

fn graph_format(source: &Source) -> Option<Foreign> {
    let (text, code, extension) = (source.text(), source.after_comments(), source.extension());
    let first_line = code.lines().next()?.trim_end().to_ascii_lowercase();
    let opens = |word: &str| first_line.starts_with(word);
    let problem =
        code.lines().find(|line| !line.is_empty() && *line != "c" && !line.starts_with("c "));
    let problem = Vec::from_iter(problem.unwrap_or_default().split_whitespace().take(5));
    // networkx signs its adjacency lists with the time, on their second line.
    let is_signed = text.lines().nth(1).is_some_and(|line| line.starts_with("# GMT "));
    Some(if is_dot(code) {
        Foreign::Graph("Graphviz DOT", "networkx's `nx_pydot.read_dot`")
    } else if opens("*vertices") || opens("*network") {
        Foreign::Graph("Pajek", "networkx's `read_pajek`")
    } else if opens("leda.graph") {
        Foreign::Graph("LEDA", "networkx's `read_leda`")
    } else if opens(">>graph6<<") || extension == "g6" {
        Foreign::Graph("graph6", "networkx's `read_graph6`")
    } else if opens(">>sparse6<<") || extension == "s6" {
        Foreign::Graph("sparse6", "networkx's `read_sparse6`")
    } else if (first_line == "dl" || opens("dl n")) && text.to_ascii_lowercase().contains("data:") {
        Foreign::Graph("UCINET DL", "igraph's `Graph.Read_DL`")
    } else if is_signed && text.contains('{') {
        Foreign::Graph("a multiline adjacency list", "networkx's `read_multiline_adjlist`")
    } else if is_signed || extension == "adjlist" {
        Foreign::Graph("an adjacency list", "networkx's `read_adjlist`")
    } else if opens("{") && text.contains("\"elements\"") && !text.contains("\"links\"") {
        Foreign::Graph("Cytoscape's JSON", "networkx's `cytoscape_graph`")
    } else if opens("{") && text.contains("\"adjacency\":") {
        Foreign::Graph("adjacency JSON", "networkx's `adjacency_graph`")
    } else if matches!(problem[..], ["p", "edge" | "sp" | "col" | "max" | "min", _, _]) {
        Foreign::Other(
            "this is DIMACS, which is not read: list its edges with \
             `awk '/^[ae] / { print $2, $3 }' FILE`",
        )
    } else if opens("nodedef>") {
        Foreign::Other("this is GDF, which is not read: export it from Gephi as GraphML")
    } else if opens("topology: (") {
        Foreign::Other(
            "this is BRITE's format, which is not read: list its edges with \
             `awk 'e && NF { print $2, $3, $5 \"ms\" } /^Edges/ { e = 1 }' FILE`",
        )
    } else if extension == "tgf" && text.lines().any(|line| line.trim() == "#") {
        Foreign::Other("this is TGF, which is not read: save it from yEd as GraphML")
    } else if opens("version https://git-lfs") {
        Foreign::Other("this is a Git LFS pointer: fetch the file itself with `git lfs pull`")
    } else if matches!(&*extension, "yaml" | "yml") && first_line.contains([':', '-']) {
        Foreign::Other(
            "this is YAML, which is not read: write a scenario as RON, and a graph as node-link JSON",
        )
    } else {
        return None;
    })
}

/// DOT opens with `graph` or `digraph`, perhaps a name, and a brace. GML has a square bracket
/// there.
fn is_dot(code: &str) -> bool {
    let Some((head, body)) = code.split_once('{') else { return false };
    let mut words = head.split_whitespace().skip_while(|word| word.eq_ignore_ascii_case("strict"));
    let is_keyword =
        |word: &str| ["graph", "digraph"].iter().any(|it| word.eq_ignore_ascii_case(it));
    words.next().is_some_and(is_keyword)
        && !head.contains('[')
        && head.trim_end().lines().count() == 1
        && !body.starts_with(['\'', '}'])
}
