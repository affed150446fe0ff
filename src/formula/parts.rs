//! Puts formulas together, and takes them apart.

use super::graph::{Formula, Graph, Node, TIME, Term};

impl Formula {
    pub fn sum<'a>(formulas: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut graph = Graph::default();
        let mut total = graph.constant(0.0);
        for formula in formulas {
            let term = graph.import(formula);
            total = graph.add(total, term);
        }
        graph.export(total)
    }

    /// Whether it uses x, y or z.
    pub fn varies_in_space(&self) -> bool {
        (0..3).any(|coordinate| self.uses(coordinate))
    }

    /// Its largest subexpressions that have no variables but x, y, z and t. That of `if(x < 1, u, 0)` is `x < 1`.
    pub fn parts_in_space(&self) -> Vec<Self> {
        let mut graph = Graph::default();
        let root = graph.import(self);
        let (mut has_others, mut parts) = (Vec::<bool>::new(), Vec::new());
        for &node in &graph.nodes {
            let mut operands: Vec<Term> = Vec::new();
            node.map(|operand| {
                operands.push(operand);
                operand
            });
            let is_other = matches!(node, Node::Variable(index) if index >= 3 && index != TIME);
            let uses_other = operands.iter().any(|operand| has_others[operand.0]);
            parts.extend(operands.into_iter().filter(|operand| uses_other && !has_others[operand.0]));
            has_others.push(is_other || uses_other);
        }
        parts.extend((!has_others[root.0]).then_some(root));
        parts.sort_unstable();
        parts.dedup();
        parts.into_iter().map(|part| graph.export(part)).filter(Self::varies_in_space).collect()
    }
}
