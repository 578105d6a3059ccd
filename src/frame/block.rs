//! One block's section: header, payload, checks.

use std::borrow::Cow;

use super::constants::CHECK_LEN;
use super::cutter::Cutter;
use super::error::Fault;
use super::facts::{Facts, Lines};
use super::header::{BlockHeader, Ending, Header, Place};
use super::index::Entry;
use super::links::{Copied, Links};
use super::steps::{self, Coded, Steps};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::streams::StreamReader;
use crate::engine::copies;
use crate::model::{Dictionary, DictionaryId, MAX_BLOCK_SIZE, Model, Options};
use crate::table::FoundFacts;
use crate::transform::copies::{History, Sources};

/// Above this, a sole block gets an index after all, which then costs under 0.1%.
pub const MAX_SOLE_PAYLOAD_LEN: usize = 1 << 16;

/// A section in pieces, so that the caller copies it only once.
#[derive(Debug)]
pub struct EncodedBlock<'a> {
    header: Vec<u8>,
    payload: Cow<'a, [u8]>,
    checks: Vec<u8>,
    /// What the index of its frame is to say. A sole block has none.
    pub listed: Option<(Entry, Facts)>,
}

impl EncodedBlock<'_> {
    /// The section is these, end to end.
    pub fn parts(&self) -> [&[u8]; 3] {
        [&self.header, &self.payload, &self.checks]
    }
}

/// Compresses at most `MAX_BLOCK_SIZE` bytes. `member` is the block's offset and how it ends, or
/// `None` if it is all the data of its frame; only then may it be empty.
pub fn encode_block<'a>(
    block: &'a [u8],
    member: Option<(u64, Ending)>,
    options: Options,
) -> Result<EncodedBlock<'a>, CodecError> {
    encode_linked_block(block, member, (Links::default(), None), options)
}

/// The same in a frame that has a window or a reference, with what its matcher found, if anything.
pub fn encode_linked_block<'a>(
    block: &'a [u8],
    member: Option<(u64, Ending)>,
    (links, far): (Links, Option<Copied<&[u8]>>),
    options: Options,
) -> Result<EncodedBlock<'a>, CodecError> {
    assert!(block.len() <= MAX_BLOCK_SIZE && (member.is_none() || !block.is_empty()));
    let found_facts = FoundFacts::default();
    let options = Options { found_facts: Some(&found_facts), ..options };
    let fields_of = |member: Option<(u64, Ending)>, steps: Steps, model: Model, payload: &[u8]| {
        let has_flags = !steps.are_none() || links.reference.is_some();
        BlockHeader {
            place: member.map_or(Place::Sole, |(offset, _)| Place::At(offset)),
            ending: member.map(|(_, ending)| ending).or(has_flags.then(Ending::default)),
            model,
            size: block.len(),
            payload_len: payload.len(),
            dictionary: DictionaryId::starting(payload).filter(|_| model.needs_dictionary()),
            steps,
            links: Links { reach: if steps.has_far_copies { links.reach } else { 0 }, ..links },
        }
    };
    let overhead = |steps, model, payload: &[u8]| {
        let fields = fields_of(member, steps, model, payload);
        let is_allowed =
            payload.len() < block.len() || fields.is_stored() || fields.to_short_bytes().is_some();
        is_allowed.then(|| Header::Block(fields).to_bytes().len() + fields.checks_len() - CHECK_LEN)
    };
    let Coded { steps, model, payload } = steps::encode(block, far, options, &overhead)?;
    let member = member.or_else(|| (payload.len() > MAX_SOLE_PAYLOAD_LEN).then(|| alone(block)));
    let fields = fields_of(member, steps, model, &payload);
    let header = Header::Block(fields).to_bytes();
    let checks = checks(fields, &header, &payload, block);
    let len = header.len() + fields.body_len();
    let facts = member.map(|_| facts(fields, &payload, block, options)).transpose()?;
    Ok(EncodedBlock {
        header,
        payload,
        listed: Entry::new(block.len(), len, &checks).zip(facts),
        checks,
    })
}

/// The only member of a frame.
fn alone(block: &[u8]) -> (u64, Ending) {
    let mut cutter = Cutter::default();
    cutter.pass(block);
    (0, Ending { is_in_record: cutter.is_in_record(), is_early: true })
}

/// The writer of an index and its checker both call this.
fn facts(
    fields: BlockHeader,
    payload: &[u8],
    block: &[u8],
    options: Options,
) -> Result<Facts, CodecError> {
    // A model knows nothing of the bytes that steps took from it.
    let of_model = fields.steps.are_none().then(|| fields.model.facts(payload, block, options));
    Ok(Facts::new(lines(fields, block), of_model.transpose()?.unwrap_or_default()))
}

fn lines(fields: BlockHeader, block: &[u8]) -> Lines {
    Lines::of(block, fields.ending.is_none_or(|ending| ending.is_in_record))
}

/// A block's section, taken apart.
#[derive(Clone, Copy, Debug)]
pub struct CodedBlock<'a> {
    pub fields: BlockHeader,
    pub header: &'a [u8],
    pub payload: &'a [u8],
    checks: &'a [u8],
}

impl<'a> CodedBlock<'a> {
    /// Verifies the payload too, if it [has a check](BlockHeader::has_payload_check) of its own.
    pub fn parse(section: &'a [u8]) -> Result<Self, Fault> {
        let (Header::Block(fields), header_len) = Header::parse(section)? else {
            return Err(Fault::DamagedHeader);
        };
        let section = section.get(..header_len + fields.body_len()).ok_or(Fault::Truncated)?;
        if fields.has_payload_check() {
            let (checked, check) = section.split_at(section.len() - CHECK_LEN);
            verify(check, &[checked])?;
        }
        let (header, body) = section.split_at(header_len);
        let (payload, checks) = body.split_at(fields.payload_len);
        Ok(Self { fields, header, payload, checks })
    }

    /// The payload, if it is the model's alone, and so tells of all the block's data.
    pub fn whole_payload(&self) -> Option<&'a [u8]> {
        self.fields.steps.are_none().then_some(self.payload)
    }

    /// Fills `block`, which has the size that the header gives, and verifies it. A block with far
    /// copies takes [`Self::decode_kept`] and [`Self::restore`] instead.
    pub fn decode(&self, block: &mut [u8], options: Options) -> Result<(), Fault> {
        let Self { fields, payload, .. } = *self;
        assert_eq!(block.len(), fields.size);
        if fields.steps.has_far_copies {
            return Err(Fault::NeedsSources);
        }
        match (fields.dictionary, options.dictionary.map(Dictionary::id)) {
            (Some(needed), None) => return Err(Fault::NoDictionary(needed)),
            (Some(needed), Some(given)) if needed != given => {
                return Err(Fault::WrongDictionary { needed, given });
            }
            _ => {}
        }
        steps::decode(fields.steps, fields.model, StreamReader::new(payload), block, options)?;
        self.verify_data(block)
    }

    /// The bytes that the far copies leave.
    pub fn kept_len(&self) -> Result<usize, Fault> {
        Ok(steps::read_copies(&mut StreamReader::new(self.payload), self.fields.size)?.1)
    }

    /// Fills `kept` with those. It needs no other block, and is most of the work.
    pub fn decode_kept(&self, kept: &mut [u8], options: Options) -> Result<(), Fault> {
        let mut payload = StreamReader::new(self.payload);
        steps::read_copies(&mut payload, self.fields.size)?;
        Ok(steps::decode(self.fields.steps, self.fields.model, payload, kept, options)?)
    }

    /// Fills `block` from the kept bytes and the sources, and verifies it.
    pub fn restore(
        &self,
        kept: &[u8],
        reference: &[u8],
        history: &History,
        block: &mut [u8],
        cancel: &Cancel,
    ) -> Result<(), Fault> {
        let BlockHeader { place, links, size, .. } = self.fields;
        // The caller's buffer may have changed since the header was first read.
        if block.len() != size {
            return Err(Fault::DamagedHeader);
        }
        let sources = Sources {
            reference: if links.reference.is_some() { reference } else { &[] },
            history: Some(history),
            offset: if let Place::At(offset) = place { offset } else { 0 },
            reach: links.reach,
        };
        let (code, _) = steps::read_copies(&mut StreamReader::new(self.payload), size)?;
        copies::read(code, kept, sources, block, cancel)?;
        self.verify_data(block)
    }

    fn verify_data(&self, block: &[u8]) -> Result<(), Fault> {
        match self.fields.has_payload_check() {
            _ if self.fields.is_stored() => Ok(()),
            false => verify(self.checks, &[self.header, self.payload, block]),
            true => verify(self.checks, &[block]),
        }
    }

    /// What an index says of a block that has steps.
    pub fn bare_facts(&self, block: &[u8]) -> Facts {
        Facts::new(lines(self.fields, block), Vec::new())
    }

    /// What an index may say of the block, once it has been decoded.
    pub fn facts(&self, block: &[u8], options: Options) -> Result<Facts, Fault> {
        Ok(facts(self.fields, self.payload, block, options)?)
    }
}

pub fn decode_block(section: &[u8], block: &mut [u8], options: Options) -> Result<(), Fault> {
    CodedBlock::parse(section)?.decode(block, options)
}

/// They cover the payload as well as the data, since a range coder's last bits can change
/// without changing what they decode to.
fn checks(fields: BlockHeader, header: &[u8], payload: &[u8], block: &[u8]) -> Vec<u8> {
    match fields.has_payload_check() {
        _ if fields.is_stored() => crc(&[header, payload]).to_le_bytes().to_vec(),
        false => crc(&[header, payload, block]).to_le_bytes().to_vec(),
        true => {
            let of_data = crc(&[block]).to_le_bytes();
            [of_data, crc(&[header, payload, &of_data]).to_le_bytes()].concat()
        }
    }
}

/// Compares with the first of `checks`.
fn verify(checks: &[u8], parts: &[&[u8]]) -> Result<(), Fault> {
    let expected = u32::from_le_bytes(*checks.first_chunk().ok_or(Fault::Truncated)?);
    let found = crc(parts);
    if found == expected { Ok(()) } else { Err(Fault::Checksum { expected, found }) }
}

fn crc(parts: &[&[u8]]) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    parts.iter().for_each(|part| crc.update(part));
    crc.finalize()
}
