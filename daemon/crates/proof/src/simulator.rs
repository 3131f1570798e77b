//! Runs a circuit 64 times side by side, one run in each bit of a word.

use crate::{
    circuit::{Circuit, Leaf},
    graph::{Lit, Node},
};

/// How many runs there are.
pub(crate) const LANES: usize = 64;

pub(crate) struct Simulator<'a> {
    circuit: &'a Circuit,
    /// The AND nodes in order, each with where its parts end in `parts`.
    gates: Vec<(u32, u32)>,
    parts: Vec<Lit>,
    /// For each node, in the last step.
    values: Vec<u64>,
    /// For each latch, now.
    pub(crate) latches: Vec<u64>,
}

impl<'a> Simulator<'a> {
    /// All runs are in the normal state. Besides the latches it works out `watched`.
    pub(crate) fn new(circuit: &'a Circuit, watched: &[Lit]) -> Self {
        let roots: Vec<Lit> =
            circuit.latches.iter().map(|it| it.next).chain(watched.iter().copied()).collect();
        let (mut gates, mut parts) = (Vec::new(), Vec::new());
        for node in circuit.graph.cone(&roots, |_| false) {
            if let Node::And(own) = &circuit.graph.nodes[node] {
                parts.extend(own);
                gates.push((node as u32, parts.len() as u32));
            }
        }
        let (values, latches) =
            (vec![0; circuit.graph.nodes.len()], vec![0; circuit.latches.len()]);
        Self { circuit, gates, parts, values, latches }
    }

    /// The runs in which this held during the last step.
    pub(crate) fn value(&self, lit: Lit) -> u64 {
        self.values[lit.node()] ^ 0_u64.wrapping_sub(lit.is_negated().into())
    }

    /// Makes the move of each number, as the circuit counts them.
    pub(crate) fn step(&mut self, numbers: &[usize; LANES]) {
        for (bit, input) in self.circuit.inputs.iter().enumerate() {
            let lanes =
                numbers.iter().enumerate().map(|(lane, it)| ((it >> bit & 1) as u64) << lane);
            self.values[input.node()] = lanes.sum();
        }
        for (latch, value) in self.circuit.latches.iter().zip(&self.latches) {
            self.values[latch.now.node()] = *value;
        }
        let mut start = 0;
        for (node, end) in self.gates.iter().copied() {
            let parts = &self.parts[start..end as usize];
            self.values[node as usize] =
                parts.iter().fold(u64::MAX, |all, it| all & self.value(*it));
            start = end as usize;
        }
        for (index, latch) in self.circuit.latches.iter().enumerate() {
            self.latches[index] = self.value(latch.next);
        }
    }

    /// The latches that these functions read, also by way of other latches, the nearest first.
    pub(crate) fn latches_behind(circuit: &Circuit, mut roots: Vec<Lit>) -> Vec<usize> {
        let (mut is_met, mut latches) = (vec![false; circuit.graph.nodes.len()], Vec::new());
        while !roots.is_empty() {
            for node in circuit.graph.cone(&std::mem::take(&mut roots), |node| is_met[node]) {
                is_met[node] = true;
                if let Node::Leaf(Leaf::Latch(latch)) = circuit.graph.nodes[node] {
                    latches.push(latch);
                    roots.push(circuit.latches[latch].next);
                }
            }
        }
        latches
    }
}
