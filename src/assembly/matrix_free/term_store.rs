//! The terms of a weak form at all points of a grid, in as few numbers as each line allows.
//!
//! Filling and streaming that memory is what limits a matrix-free product. On boxes, rings and extrusions most lines of a
//! term are multiples of an earlier line. Elsewhere most are combinations of a few. The rest are kept whole.

use super::line_basis::{LineBasis, TermLine};
use crate::assembly::form::Active;
use crate::base::simd::{Lanes, one_batch_at_a_time, prefetch, vectorized};
use crate::physics::Terms;

/// A kept term counts as the true one if it is this close to it, relative to its size.
pub const EXACT: f64 = 1e-13;
/// Whole lines are fetched this many batches ahead.
const AHEAD: usize = 256;

/// This holds the terms of a weak form along one line.
#[derive(Clone, Default)]
pub struct FormLine {
    pub terms: Vec<Terms>,
    pub active: Active,
    /// Each of a product kernel's factors has this round-off, however small the factor is.
    pub noise: Option<[f64; 16]>,
}

#[derive(Clone, Copy)]
struct Stored {
    block: u16,
    /// The position is counted in lines.
    position: u32,
}

/// This says how one term along one line is kept.
#[derive(Clone, Copy)]
enum KeptTerm {
    Multiple(Stored, f64),
    /// The coefficients of a combination follow those of the combination before.
    Combination,
}

/// A term store keeps the terms of a weak form line by line: whole, as multiples of earlier lines, or as combinations.
pub struct TermStore {
    /// A line has this many batches.
    length: usize,
    /// A plane has this many lines.
    plane: usize,
    /// Each line has its active terms, and the index at which they begin in `kept_terms`.
    lines: Vec<(Active, usize)>,
    kept_terms: Vec<KeptTerm>,
    /// Each block has twice the room of the one before, so nothing is ever moved.
    blocks: Vec<Vec<Lanes>>,
    bases: Bases,
    coefficients: Vec<f64>,
    /// These two are scratch memory.
    term_line: TermLine,
    combination: Vec<Lanes>,
}

/// These are the line bases of those terms that have one.
#[derive(Default)]
pub struct Bases {
    of_terms: [Option<LineBasis>; 16],
    /// A combination may be this far from a term, relative to the term's size.
    precision: f64,
    /// The first so many lines are not combined, so that later planes can be multiples of them.
    whole_lines: usize,
}

impl Bases {
    /// Lines of fewer batches get no basis, since that would save little.
    pub const LEAST_BATCHES: usize = 4;

    pub fn new(samples: &[FormLine], precision: f64, whole_lines: usize) -> Self {
        let of_term = |term: usize| {
            let mut term_lines = Vec::new();
            for sample in samples.iter().filter(|sample| sample.active.has(term / 4, term % 4)) {
                let mut term_line = TermLine::default();
                extract_term(sample, term, precision, &mut term_line);
                term_lines.push(term_line);
            }
            // As many vectors as samples would fit those, and nothing else.
            let most = (3 * samples.first()?.terms.len()).min(samples.len() * 3 / 4);
            LineBasis::new(term_lines, most)
        };
        Self { of_terms: std::array::from_fn(of_term), precision, whole_lines }
    }

    /// Counts the numbers that a term takes on a line, if it is a combination.
    pub fn rank(&self, term: usize) -> Option<usize> {
        self.of_terms[term].as_ref().map(LineBasis::rank)
    }
}

impl TermStore {
    pub fn new(length: usize, plane: usize, bases: Bases) -> Self {
        let (lines, kept_terms, blocks, coefficients) = Default::default();
        Self {
            length,
            plane,
            lines,
            kept_terms,
            blocks,
            bases,
            coefficients,
            term_line: TermLine::default(),
            combination: Vec::new(),
        }
    }

    /// Counts the numbers in the whole lines, per quadrature point.
    pub fn numbers_per_point(&self) -> f64 {
        self.blocks.iter().map(Vec::len).sum::<usize>() as f64 / (self.lines.len() * self.length) as f64
    }

    #[inline(always)]
    fn batches(&self, stored: Stored) -> &[Lanes] {
        &self.blocks[stored.block as usize][stored.position as usize * self.length..][..self.length]
    }

    /// Takes the next line.
    pub fn push(&mut self, line: &FormLine) {
        let (start, mut active) = (self.kept_terms.len(), line.active);
        for term in line.active.terms() {
            let kept = self.as_multiple(line, term).or_else(|| self.as_combination(line, term));
            match kept.unwrap_or_else(|| KeptTerm::Multiple(self.store(&line.terms, term), 1.0)) {
                // A combination of nothing is zero.
                KeptTerm::Combination if self.bases.rank(term) == Some(0) => active.0 &= !(1 << term),
                kept => self.kept_terms.push(kept),
            }
        }
        self.lines.push((active, start));
    }

    /// Tries a term as a multiple of the line before, or of the same line of the plane before.
    fn as_multiple(&self, line: &FormLine, term: usize) -> Option<KeptTerm> {
        [1, self.plane].into_iter().find_map(|back| {
            let (earlier, start) = self.lines[self.lines.len().checked_sub(back)?];
            let before = (earlier.0 & ((1 << term) - 1)).count_ones() as usize;
            let kept = self.kept_terms.get(start + before).filter(|_| earlier.has(term / 4, term % 4))?;
            let KeptTerm::Multiple(stored, _) = *kept else { return None };
            let noise = line.noise.map_or(0.0, |noise| noise[term]);
            Some(KeptTerm::Multiple(stored, multiple(&line.terms, term, self.batches(stored), noise)?))
        })
    }

    fn as_combination(&mut self, line: &FormLine, term: usize) -> Option<KeptTerm> {
        let basis = self.bases.of_terms[term].as_ref().filter(|_| self.lines.len() >= self.bases.whole_lines)?;
        extract_term(line, term, self.bases.precision, &mut self.term_line);
        basis.fit(&self.term_line, &mut self.coefficients, &mut self.combination).then_some(KeptTerm::Combination)
    }

    fn store(&mut self, line: &[Terms], term: usize) -> Stored {
        const LARGEST_BLOCK: usize = 1 << 19;
        if self.blocks.last().is_none_or(|block| block.capacity() - block.len() < line.len()) {
            let (mut block, room) = (Vec::new(), self.blocks.last().map_or(0, |last| 2 * last.capacity()));
            crate::base::memory::reserve(&mut block, room.min(LARGEST_BLOCK).max(8 * line.len()));
            self.blocks.push(block);
        }
        let index = self.blocks.len() - 1;
        let position = self.blocks[index].len() / line.len();
        self.blocks[index].extend(line.iter().map(|terms| terms.as_flattened()[term]));
        Stored { block: index as u16, position: position as u32 }
    }

    pub fn reader(&self) -> TermReader<'_> {
        let terms = vec![Terms::default(); self.length];
        TermReader { store: self, next: 0, coefficients: &self.coefficients, terms }
    }
}

/// A reader gives the lines of a store back in their order.
pub struct TermReader<'a> {
    store: &'a TermStore,
    next: usize,
    coefficients: &'a [f64],
    terms: Vec<Terms>,
}

impl TermReader<'_> {
    /// The terms that are not active are zero.
    #[inline(always)]
    pub fn next_line(&mut self) -> (Active, &[Terms]) {
        let active = read_line(self);
        (active, &self.terms)
    }
}

vectorized! {
    fn read_line(reader: &mut TermReader<'_>) -> Active {
        let (store, line) = (reader.store, reader.terms.as_flattened_mut().as_flattened_mut().as_chunks_mut::<16>().0);
        let (active, start) = store.lines[reader.next];
        let before = reader.next.checked_sub(1).map_or(0, |before| store.lines[before].0.0);
        for term in Active(before & !active.0).terms() {
            for terms in line.iter_mut() {
                terms[term] = Lanes::ZERO;
            }
        }
        for (term, kept) in active.terms().zip(&store.kept_terms[start..]) {
            if let KeptTerm::Multiple(stored, factor) = *kept {
                let batches = store.batches(stored);
                for (batch, (terms, value)) in line.iter_mut().zip(batches).enumerate() {
                    one_batch_at_a_time();
                    prefetch(batches, batch + AHEAD);
                    terms[term] = *value * factor;
                }
            } else if let Some(basis) = &store.bases.of_terms[term] {
                basis.combine(reader.coefficients.split_off(..basis.rank()).unwrap_or_default(), line, term);
            }
        }
        reader.next += 1;
        active
    }
}

vectorized! {
    /// A term that mixes two derivatives may pass through zero, and counts beside the terms of each alone.
    fn extract_term(line: &FormLine, term: usize, precision: f64, term_line: &mut TermLine) {
        let (a, b) = (term / 4 % 4, term % 4);
        term_line.values.resize(line.terms.len(), Lanes::ZERO);
        term_line.allowed.resize(line.terms.len(), Lanes::ZERO);
        for ((terms, value), allowed) in line.terms.iter().zip(&mut term_line.values).zip(&mut term_line.allowed) {
            one_batch_at_a_time();
            let beside = match line.noise {
                Some(noise) => Lanes::splat(5.0 * noise[term] / EXACT),
                None if a == 0 && b == 0 => terms[1][0].abs() + terms[2][0].abs() + terms[3][0].abs(),
                None if a == b => Lanes::ZERO,
                None if a == 0 || b == 0 => terms[a + b][a + b].abs(),
                None => terms[a][a].abs().sqrt() * terms[b][b].abs().sqrt(),
            };
            *value = terms[a][b];
            *allowed = (value.abs() + beside) * precision + Lanes::splat(f64::MIN_POSITIVE);
        }
    }
}

vectorized! {
    /// The factor by which a term along a line is a multiple of `earlier`, if it is one.
    fn multiple(line: &[Terms], term: usize, earlier: &[Lanes], noise: f64) -> Option<f64> {
        let factor = line[0].as_flattened()[term].0[0] / earlier[0].0[0];
        for (terms, earlier) in line.iter().zip(earlier) {
            let value = terms.as_flattened()[term];
            if !(value - *earlier * factor).abs().all_below(value.abs() * EXACT + Lanes::splat(noise + f64::MIN_POSITIVE)) {
                return None;
            }
        }
        Some(factor)
    }
}
