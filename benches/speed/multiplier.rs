//! Writes the netlist of an array multiplier: a large circuit with much switching.

/// Each row adds one partial product to the sum so far, with a ripple carry.
pub fn netlist(bits: usize) -> String {
    let mut lines = vec!["zero = gnd".to_owned()];
    lines.extend((0..bits).flat_map(|bit| [format!("INPUT(a{bit})"), format!("INPUT(b{bit})")]));
    let mut sum = vec!["zero".to_owned(); 2 * bits];
    for row in 0..bits {
        let mut carry = "zero".to_owned();
        for column in 0..bits {
            let (cell, above) = (format!("{row}_{column}"), &sum[row + column]);
            lines.extend([
                format!("m{cell} = AND(a{column}, b{row})"),
                format!("p{cell} = XOR(m{cell}, {above})"),
                format!("s{cell} = XOR(p{cell}, {carry})"),
                format!("g{cell} = NAND(m{cell}, {above})"),
                format!("t{cell} = NAND(p{cell}, {carry})"),
                format!("c{cell} = NAND(g{cell}, t{cell})"),
            ]);
            (sum[row + column], carry) = (format!("s{cell}"), format!("c{cell}"));
        }
        sum[row + bits] = carry;
    }
    lines.extend(sum.iter().map(|signal| format!("OUTPUT({signal})")));
    lines.join("\n")
}
