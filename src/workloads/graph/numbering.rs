//! Numbers the nodes of a format that names them only as the ends of edges.

use indexmap::IndexSet;

use crate::model::LpId;

/// Returns the number of nodes, and the ends of each edge. If all the names are whole numbers, ids
/// follow their order. Otherwise ids follow the order of first appearance.
pub(super) fn number_nodes(edges: &[[&str; 2]]) -> (usize, Vec<[LpId; 2]>) {
    // A data frame with one column of floats writes the node 7 as `7.0` there, and `7` elsewhere.
    let is_whole = |name: &str| name.parse::<u64>().is_ok();
    let all = || edges.iter().flatten();
    let mixes_floats = all().any(|name| is_whole(name))
        && all().all(|name| is_whole(name.strip_suffix(".0").unwrap_or(name)));
    let mut names = IndexSet::<&str>::new();
    let mut index = |name| {
        let whole = str::strip_suffix(name, ".0").filter(|_| mixes_floats);
        names.insert_full(whole.unwrap_or(name)).0
    };
    let ends: Vec<[usize; 2]> = edges.iter().map(|ends| ends.map(&mut index)).collect();
    let mut order: Vec<usize> = (0..names.len()).collect();
    let numbers: Option<Vec<u64>> = names.iter().map(|name| name.parse().ok()).collect();
    if let Some(numbers) = numbers {
        order.sort_by_key(|&node| numbers[node]);
    }
    let mut id_of = vec![LpId(0); order.len()];
    (0..).zip(order).for_each(|(id, node)| id_of[node] = LpId(id));
    (id_of.len(), ends.into_iter().map(|ends| ends.map(|node| id_of[node])).collect())
}

/// The numbers on a line that has nothing but whole numbers.
pub(super) fn whole_numbers(line: &str) -> Option<Vec<usize>> {
    let words = line.split(|c: char| c.is_whitespace() || ",;|".contains(c));
    let words = words.filter(|word| !word.is_empty());
    words.map(|word| word.parse::<u32>().ok().map(|number| number as usize)).collect()
}
