//! Finds the plans of a row group, and codes its cells by them.

use std::cmp::min_by_key;

use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::coder::binary::Encoder;
use crate::engine::field_tree::pass::Pass;
use crate::engine::field_tree::plan::{Place, Plan};
use crate::engine::field_tree::{Effort, Setup, search};
use crate::model::effort::RecordsEffort;
use crate::transform::fields::{Fields, Layout};

/// Tables are sized in steps of this many slots.
pub const SLOT_STEP: usize = 1 << 10;

/// A search that brings the size of a lesser one down to this share has not been misled. With a
/// smaller gain, an effort between the two may beat both.
const CLEAR_GAIN: f64 = 0.96;

/// The columns that have cells, and so a plan.
pub fn coded_columns(layout: &Layout) -> impl Iterator<Item = Place> {
    let ranges = layout.fields.iter().flat_map(|field| [&field.values, &field.choices]);
    let place = |(column, _)| Place { column, columns: 2 * layout.fields.len() };
    ranges.enumerate().filter(|(_, range)| !range.is_empty()).map(place)
}

pub struct Coded {
    pub plans: Vec<Plan>,
    pub setup: Setup,
    pub code: Vec<u8>,
    /// Each column's part of the code. It is only kept on request, since that takes time.
    pub bits: Vec<f64>,
}

impl Coded {
    /// About what it takes in the payload, where the plans shrink to half.
    fn len(&self, layout: &Layout) -> usize {
        let mut plans = Vec::new();
        coded_columns(layout).for_each(|place| place.write(&mut plans, &self.plans[place.column]));
        self.code.len() + plans.len() / 2
    }
}

/// `len` is the row group's length in bytes.
pub fn code(
    fields: &Fields,
    len: usize,
    effort: &RecordsEffort,
    itemizes: bool,
    cancel: &Cancel,
) -> Result<Coded, CodecError> {
    let with = |effort| code_with(fields, len, effort, itemizes, cancel);
    let mut best = with(&effort.tree)?;
    // A longer search can be misled by its samples, and lose to that of a lower level. Qualities
    // share the setup, and always gain from the larger one.
    for fallback in effort.fallbacks.iter().filter(|_| fields.qualities.is_empty()) {
        let (other, len) = (with(fallback)?, |coded: &Coded| coded.len(&fields.layout));
        let was_misled = len(&best) as f64 > CLEAR_GAIN * len(&other) as f64;
        best = min_by_key(best, other, len);
        if !was_misled {
            break;
        }
    }
    Ok(best)
}

fn code_with(
    fields: &Fields,
    len: usize,
    effort: &Effort,
    itemizes: bool,
    cancel: &Cancel,
) -> Result<Coded, CodecError> {
    let plans = search::plans(fields, len, effort, cancel)?;
    let slots = effort.slots(fields.layout.cells().max(fields.qualities.len()));
    let setup = Setup { slots: slots / SLOT_STEP * SLOT_STEP, blend: effort.blend };
    let pass = Pass::new(Encoder::default(), &fields.layout, &plans, setup)?;
    let (mut written, mut bits) = (0.0, vec![0.0; plans.len()]);
    let coder = pass.run(&fields.layout, &mut &fields.cells[..], cancel, |column, coder| {
        if itemizes {
            bits[column] += coder.bits() - std::mem::replace(&mut written, coder.bits());
        }
    })?;
    Ok(Coded { plans, setup, code: coder.finish(), bits })
}
