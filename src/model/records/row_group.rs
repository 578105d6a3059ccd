//! The payload of one row group. `docs/format/records.md` lists its parts.
//!
//! The nested models run before the columns are in memory, or after they are dropped, so the
//! larger of the two bounds the memory and not their sum.

use super::super::nested;
use super::super::options::Options;
use super::cells::{self, Coded, SLOT_STEP, coded_columns};
use super::{bases, strings};
use crate::base::error::{CodecError, require};
use crate::base::streams::{StreamReader, StreamWriter};
use crate::coder::binary::{Decoder, Encoder};
use crate::engine::field_tree::pass::{Cells, Pass};
use crate::engine::field_tree::plan::Plan;
use crate::engine::field_tree::qualities::QualityPlan;
use crate::engine::field_tree::{Blend, Setup};
use crate::model::effort::{RecordsEffort, Strength};
use crate::transform::fields::{
    self, Fields, Layout, MAX_FIELDS, MAX_ROW_GROUP_LEN, Reader, RecordKind, Split, Strings,
};

/// The most bytes of description, text and bases in a row group of `len` bytes. With more, it would
/// gain little on the text models, and need more memory than they do.
pub fn nested_room(len: usize) -> usize {
    len / 2 + len.min(8 << 20) / 2 + (1 << 12)
}

/// More fields than this could not repay their plans, and would make a short row group need much
/// memory.
pub fn most_fields(len: usize) -> usize {
    (64 + len / 256).min(MAX_FIELDS)
}

struct Decoded<'a>(&'a mut [i64], &'a mut Strings);

impl Cells for Decoded<'_> {
    #[inline(always)]
    fn known(&self) -> &[i64] {
        &[]
    }

    #[inline(always)]
    fn put(&mut self, index: usize, value: i64) {
        self.0[index] = value;
    }

    #[inline(always)]
    fn get(&self, index: usize) -> i64 {
        self.0[index]
    }

    fn announce(&mut self, field: usize) -> Result<(), CodecError> {
        self.1.announce(field).map(drop)
    }
}

/// How a row group was coded, and where its bytes went.
#[derive(Default)]
pub struct Account {
    pub plans: Vec<Plan>,
    pub quality_plan: Option<QualityPlan>,
    /// For each column, in bits. It is only kept on request, since that takes time.
    pub columns: Vec<f64>,
    pub strings: Vec<strings::Share>,
    /// The text's bytes, and what they became.
    pub text: (usize, usize),
    pub bases: usize,
    pub qualities: usize,
}

/// Writes a row group of a block of `block_len` bytes, unless it has too much text or too many
/// fields.
pub fn write(
    writer: &mut StreamWriter,
    split: Split,
    effort: &RecordsEffort,
    itemizes: bool,
    block_len: usize,
    options: Options,
) -> Result<Option<Account>, CodecError> {
    let Split { mut fields, len, kind, .. } = split;
    if fields.layout.fields.len() > most_fields(len) {
        return Ok(None);
    }
    let (mut description, mut text) = (Vec::new(), Vec::new());
    let begin_phase = |bytes| options.cancel.begin_phase(bytes, block_len);
    let runs = fields.bases.len() + fields.qualities.len();
    begin_phase(len.saturating_sub(fields.strings.total_bytes() + runs));
    let Coded { plans, setup, code: cells, bits } =
        cells::code(&fields, len, effort, itemizes, options.cancel)?;
    let mut account = Account { plans, columns: bits, ..Account::default() };
    fields.layout.write(&mut description, &mut text);
    for place in coded_columns(&fields.layout) {
        place.write(&mut description, &account.plans[place.column]);
    }
    let packed;
    (packed, account.strings) = strings::write(&fields, &mut description, &mut text)?;
    if !fields.qualities.is_empty() {
        account
            .quality_plan
            .insert(QualityPlan::search(&fields, &effort.tree)?)
            .write(&mut description);
    }
    if description.len() + text.len() + fields.bases.len() > nested_room(len) {
        return Ok(None);
    }
    begin_phase(fields.qualities.len());
    let mut qualities = Encoder::default();
    if let Some(plan) = &account.quality_plan {
        plan.code(&mut qualities, &mut fields, setup, options.cancel)?;
    }
    let qualities = qualities.finish();
    let letters = { fields }.bases;

    [kind as usize, len, setup.blend as usize, setup.slots / SLOT_STEP]
        .into_iter()
        .for_each(|n| writer.number(n));
    begin_phase(0);
    let models = |text: &[u8]| effort.text_models(text.len(), len, cells.len());
    nested::write(writer, &description, models(&description), options)?;
    let start = writer.len();
    begin_phase(text.len());
    nested::write(writer, &text, models(&text), options)?;
    account.text = (text.len(), writer.len() - start);
    begin_phase(letters.len());
    bases::write(writer, &letters, effort, options)?;
    (account.bases, account.qualities) = (writer.len() - start - account.text.1, qualities.len());
    [packed, cells, qualities].iter().try_for_each(|stream| writer.push(stream))?;
    Ok(Some(account))
}

/// Fills the start of `block`, which is the rest of one of `block_len` bytes, with a row group, and
/// returns its length. A row group costs time however short it is, so only the last may be shorter
/// than `least`.
pub fn read(
    reader: &mut StreamReader,
    block: &mut [u8],
    least: usize,
    block_len: usize,
    (strength, has_additions): (Strength, bool),
    options: Options,
) -> Result<usize, CodecError> {
    reader.number(RecordKind::ALL.len() - 1)?;
    let len = reader.number(block.len().min(MAX_ROW_GROUP_LEN))?;
    require(len >= least.min(block.len()))?;
    let blend = Blend::ALL[reader.number(Blend::ALL.len() - 1)?];
    let slots = SLOT_STEP * reader.number(strength.most_slots(len) / SLOT_STEP)?;
    let (setup, mut room) = (Setup { slots, blend }, nested_room(len));
    let begin_phase = |bytes| options.cancel.begin_phase(bytes, block_len);
    begin_phase(0);
    let description = strength.read_text(reader, len, &mut room, options)?;
    begin_phase(nested::peek_len(reader)?);
    let text = strength.read_text(reader, len, &mut room, options)?;
    begin_phase(bases::peek_len(reader)?);
    let letters = bases::read(reader, strength, room, options)?;
    // Most reads have a quality for each base.
    begin_phase(len.saturating_sub(text.len() + 2 * letters.len()));
    let [packed, cells, qualities] = [reader.stream()?, reader.stream()?, reader.stream()?];
    let (mut description, mut text) = (Reader(&description), Reader(&text));

    let layout = Layout::read(&mut description, &mut text, len)?;
    require(layout.fields.len() <= most_fields(len))?;
    let mut plans = vec![Plan::default(); 2 * layout.fields.len()];
    for place in coded_columns(&layout) {
        plans[place.column] = place.read(&mut description)?;
    }
    require(has_additions || !(layout.has_additions() || plans.iter().any(Plan::has_additions)))?;
    let mut fields = Fields::blank(layout, len)?;
    let pass = Pass::new(Decoder::new(cells), &fields.layout, &plans, setup)?;
    let mut decoded = Decoded(&mut fields.cells, &mut fields.strings);
    pass.run(&fields.layout, &mut decoded, options.cancel, |_, _| {})?;
    strings::read(&mut fields, &mut description, &mut text, packed)?;

    fields.make_room_for_runs(len)?;
    require(letters.len() == fields.bases.len())?;
    fields.bases = letters;
    if !fields.qualities.is_empty() {
        let plan = QualityPlan::read(&mut description)?;
        begin_phase(fields.qualities.len());
        plan.code(&mut Decoder::new(qualities), &mut fields, setup, options.cancel)?;
    }
    require(description.0.is_empty() && text.0.is_empty())?;
    fields::join(fields, &mut block[..len])?;
    Ok(len)
}
