//! The table `[time]`.

use super::document::entry::Entry;
use super::document::numbers::Scope;
use crate::base::error::Result;
use crate::base::limits;
use crate::problem::Time;

/// The number of steps may exceed a whole number by this share without being rounded up.
const STEP_COUNT_SLACK: f64 = 1e-12;

/// The one formula of `initial` serves for all `components`.
pub fn read(root: &Entry<'_>, scope: &Scope, components: usize) -> Result<Option<Time>> {
    let Some(table) = root.get("time") else { return Ok(None) };
    if root.get("modes").is_some() {
        return Err(table.error("this cannot stand together with `[modes]`"));
    }
    let duration =
        |entry: &Entry<'_>| scope.checked(entry, "from 1e-100 to 1e100", |value| (1e-100..=1e100).contains(&value));
    let (end, step) = (duration(&table.require("end")?)?, table.require("step")?);
    // A step that divides the end but for round-off is kept as it is.
    let steps = (end / duration(&step)? * (1.0 - STEP_COUNT_SLACK)).ceil();
    if steps > limits::STEPS as f64 {
        return Err(step.error(format!("this makes {steps:.3e} steps, more than the limit of {}", limits::STEPS)));
    }
    let saves = table.get("save").map_or(Ok(10), |save| scope.whole(&save, 1..=limits::STATES))?;
    let initial = table
        .get("initial")
        .map(|initial| scope.coefficient_in_time(&initial).map(|value| vec![value; components]))
        .transpose()?;
    Ok(Some(Time::new(end, steps as usize, saves, initial, table.place())))
}
