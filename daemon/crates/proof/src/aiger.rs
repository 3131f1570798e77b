//! Writes a circuit in the binary AIGER format, for other model checkers.

use crate::{
    circuit::{Circuit, Leaf},
    graph::{Lit, Node},
};

/// A file with one output, which is 1 in a step that breaks a claim.
pub(crate) fn write(mut circuit: Circuit) -> Vec<u8> {
    let output = circuit.graph.any(circuit.broken.iter().copied().chain([circuit.unsettled]));
    let (inputs, latches) = (circuit.inputs.len(), circuit.latches.len());
    let roots: Vec<Lit> = circuit.latches.iter().map(|it| it.next).chain([output]).collect();

    let mut numbers = vec![0; circuit.graph.nodes.len()];
    let number = |numbers: &[usize], lit: Lit| numbers[lit.node()] ^ usize::from(lit.is_negated());
    let (mut gates, mut last) = (Vec::new(), inputs + latches);
    for node in circuit.graph.cone(&roots, |_| false) {
        numbers[node] = match &circuit.graph.nodes[node] {
            Node::False => 0,
            Node::Leaf(Leaf::Input(bit)) => 2 * (1 + bit),
            Node::Leaf(Leaf::Latch(latch)) => 2 * (1 + inputs + latch),
            Node::And(parts) => {
                let gate = |one: usize, other: usize| {
                    last += 1;
                    push_varint(&mut gates, 2 * last - one.max(other));
                    push_varint(&mut gates, one.abs_diff(other));
                    2 * last
                };
                parts.iter().map(|part| number(&numbers, *part)).reduce(gate).unwrap_or(1)
            }
        };
    }
    let mut text = format!("aig {last} {inputs} {latches} 1 {}\n", last - inputs - latches);
    text.extend(roots.iter().map(|root| format!("{}\n", number(&numbers, *root))));
    [text.into_bytes(), gates].concat()
}

fn push_varint(bytes: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}
