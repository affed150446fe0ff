//! The steps of a run in time.

use crate::base::error::Place;
use crate::physics::Coefficient;

/// The share of a step that its first stage takes.
pub const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// Times that differ by no more than this share are the same but for round-off.
pub(super) const SAME_TIME: f64 = 1e-13;
/// Steps whose lengths differ by more than this share never have a factorization in common.
const SAME_LENGTH: f64 = 1e-6;

/// This is a time at which a step ends, between two of the regular times.
#[derive(Clone, Copy, Debug)]
struct Break {
    time: f64,
    /// Its position among all times, before any halving.
    position: usize,
}

/// This describes the steps of a run in time, from t = 0 to `end`. The config asks for equal steps, which end at the
/// *regular* times. Breaks divide some of those steps further.
#[derive(Clone, Debug)]
pub struct Time {
    pub end: f64,
    /// The number of all steps.
    pub steps: usize,
    /// The number of states that are kept besides the first. They are all at regular times.
    pub saves: usize,
    /// The initial value of each component. Without it, each patch starts at its `exact`, or else at zero.
    pub initial: Option<Vec<Coefficient>>,
    pub place: Place,
    /// Whether some data switch or are steep in time, so that two samples do not give a step's load.
    pub has_rough_data: bool,
    regular_steps: usize,
    breaks: Vec<Break>,
    /// Halving has divided each step into so many equal parts.
    parts: usize,
}

impl Time {
    /// So many equal `steps`.
    pub fn new(end: f64, steps: usize, saves: usize, initial: Option<Vec<Coefficient>>, place: Place) -> Self {
        let saves = saves.min(steps);
        Self {
            end,
            steps,
            saves,
            initial,
            place,
            has_rough_data: false,
            regular_steps: steps,
            breaks: Vec::new(),
            parts: 1,
        }
    }

    /// Makes steps end at these times too. Those at which one ends already, or outside the run, are passed over. The
    /// steps must not be halved yet.
    pub fn break_at(&mut self, mut times: Vec<f64>) {
        times.retain(|&time| 0.0 < time && time < self.end && !self.ends_near(time, SAME_TIME * time));
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier <= SAME_TIME * *later);
        times.extend(self.breaks.iter().map(|own| own.time));
        times.sort_by(f64::total_cmp);
        let regular_before = |time: f64| {
            let nearest = (time / self.step()).round() as usize;
            nearest + usize::from(self.regular_time(nearest) < time)
        };
        let placed = |(earlier, &time): (usize, &f64)| Break { time, position: earlier + regular_before(time) };
        self.breaks = times.iter().enumerate().map(placed).collect();
        self.steps = self.regular_steps + self.breaks.len();
    }

    /// Whether a step ends within this `distance` of a time.
    pub(super) fn ends_near(&self, time: f64, distance: f64) -> bool {
        (self.after(self.steps_until(time)) - time).abs() <= distance
    }

    /// The first and the last time at which data are evaluated in the step that follows so many `steps`. Data that
    /// switch at the end of a step, as in `if(t < 10, …)`, so hold through the whole of it and no further.
    pub fn inside(&self, steps: usize) -> [f64; 2] {
        let (start, end) = (self.after(steps), self.after(steps + 1));
        let share = if self.has_rough_data { 2.0 * SAME_TIME } else { 8.0 * f64::EPSILON };
        let margin = (share * end).min(0.25 * (end - start));
        [start + margin, end - margin]
    }

    /// The same run with every step in two halves. Its step 2k ends exactly where step k of this one does.
    pub fn halved(&self) -> Self {
        Self { steps: 2 * self.steps, parts: 2 * self.parts, ..self.clone() }
    }

    /// The length of a step that no break divides. No step is longer.
    pub fn step(&self) -> f64 {
        self.end / (self.regular_steps * self.parts) as f64
    }

    fn regular_time(&self, steps: usize) -> f64 {
        if steps == self.regular_steps { self.end } else { self.end * steps as f64 / self.regular_steps as f64 }
    }

    /// The time at a position before any halving, and the number of regular steps up to it unless it is a break.
    fn at(&self, position: usize) -> (f64, Option<usize>) {
        match self.breaks.binary_search_by_key(&position, |own| own.position) {
            Ok(index) => (self.breaks[index].time, None),
            Err(earlier) => (self.regular_time(position - earlier), Some(position - earlier)),
        }
    }

    /// The time after so many steps.
    pub fn after(&self, steps: usize) -> f64 {
        let (position, part) = (steps / self.parts, steps % self.parts);
        let (start, _) = self.at(position);
        if part == 0 { start } else { start + part as f64 * self.length(steps) }
    }

    /// The length of the step that follows so many `steps`.
    pub fn length(&self, steps: usize) -> f64 {
        match [0, 1].map(|side| self.at(steps / self.parts + side)) {
            [(_, Some(_)), (_, Some(_))] => self.step(),
            [(start, _), (end, _)] => (end - start) / self.parts as f64,
        }
    }

    /// How many steps in a row have the length of the one that follows so many `steps`, but for the round-off of
    /// their times. They share a factorization.
    pub fn equal_steps(&self, steps: usize) -> usize {
        if self.breaks.is_empty() {
            return self.steps - steps;
        }
        let length = self.length(steps);
        let slack = |later: usize| (4.0 * f64::EPSILON * self.after(later + 1)).min(SAME_LENGTH * length);
        (steps..self.steps).take_while(|&later| (self.length(later) - length).abs() <= slack(later)).count()
    }

    /// The number of stretches of equal steps, each of which needs a factorization.
    pub fn stretches(&self) -> usize {
        let next = |&steps: &usize| Some(steps + self.equal_steps(steps)).filter(|&next| next < self.steps);
        std::iter::successors(Some(0), next).count()
    }

    /// The number of steps after which the run is closest to a time.
    pub fn steps_until(&self, time: f64) -> usize {
        let (mut before, mut after) = (0, self.steps);
        while after - before > 1 {
            let middle = before.midpoint(after);
            if self.after(middle) <= time { before = middle } else { after = middle }
        }
        if time - self.after(before) <= self.after(after) - time { before } else { after }
    }

    /// The factor of the mass matrix in both stages of a step that no break divides.
    pub fn rate(&self) -> f64 {
        1.0 / (GAMMA * self.step())
    }

    /// Whether the state after so many steps is kept.
    pub fn is_saved(&self, steps: usize) -> bool {
        let saved_until = |regular: usize| regular * self.saves / self.regular_steps;
        let (_, regular) = self.at(steps / self.parts);
        steps.is_multiple_of(self.parts)
            && regular.is_some_and(|regular| regular == 0 || saved_until(regular) > saved_until(regular - 1))
    }
}
