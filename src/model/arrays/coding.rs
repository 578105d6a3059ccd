//! How one series is coded, and the header that says so.

use crate::base::error::{CodecError, require};
use crate::base::leb128::{self, unzigzag, zigzag};
use crate::base::streams::StreamReader;
use crate::transform::numbers::BATCH;
use crate::transform::numbers::column::Element;
use crate::transform::numbers::mapping::{Mapping, Scale, Slice};
use crate::transform::numbers::predictor::{
    self, Filter, Inpainting, MAX_FILTERS, MAX_TAPS, NEAR, Tap,
};

/// The most elements in a series.
pub const MAX_COUNT: usize = 1 << 22;
/// The most values in a list of ranks.
pub const MAX_RANKS: usize = 1 << 18;

const MULTIPLES: usize = 0;
const ORDINALS: usize = 1;
const RANKS: usize = 2;
const SCALED: usize = 3;
const SCALED_SINGLE: usize = 4;
/// Such a series has no coding, but a list and a message.
pub const IDS: usize = 5;

/// A value that has a symbol of its own, and is not predicted.
#[derive(Clone, Copy, Debug)]
pub struct Fill {
    pub value: i64,
    pub inpainting: Inpainting,
}

#[derive(Clone, Debug)]
pub struct Coding {
    pub mapping: Mapping,
    pub fill: Option<Fill>,
    /// Each batch has one of them. Without any, the latents themselves are the residuals.
    pub filters: Vec<Filter>,
}

pub fn push_number(payload: &mut Vec<u8>, number: usize) {
    leb128::push(payload, number as u64);
}

fn push_signed(payload: &mut Vec<u8>, number: i64) {
    leb128::push(payload, zigzag(number));
}

fn signed(reader: &mut StreamReader) -> Result<i64, CodecError> {
    Ok(unzigzag(reader.number(usize::MAX)? as u64))
}

/// A number from 1 to `most`.
pub fn positive(reader: &mut StreamReader, most: usize) -> Result<usize, CodecError> {
    let number = reader.number(most)?;
    require(number > 0).map(|()| number)
}

impl Coding {
    pub fn inpainting(&self) -> Option<Inpainting> {
        self.fill.map(|fill| fill.inpainting)
    }

    /// A list of ranks is only counted. Its values follow, as a series.
    pub fn write(&self, payload: &mut Vec<u8>) {
        match &self.mapping {
            &Mapping::Multiples { step, base } => {
                push_number(payload, MULTIPLES);
                [step, base].into_iter().for_each(|number| push_signed(payload, number));
            }
            &Mapping::Ordinals { shift } => payload.extend([ORDINALS as u8, shift as u8]),
            Mapping::Ranks { values, .. } => {
                push_number(payload, RANKS);
                push_number(payload, values.len());
            }
            Mapping::Scaled { slices, is_single } => {
                push_number(payload, if *is_single { SCALED_SINGLE } else { SCALED });
                let mut start = 0;
                for &Slice { end, scale } in slices {
                    push_number(payload, end - std::mem::replace(&mut start, end));
                    // A round number ends in zeros, which then take no room.
                    for float in [scale.step, scale.base, scale.divisor] {
                        leb128::push(payload, float.to_bits().swap_bytes());
                    }
                }
            }
        }
        push_number(payload, self.fill.is_some().into());
        if let Some(Fill { value, inpainting }) = self.fill {
            push_signed(payload, value);
            match inpainting {
                Inpainting::Between(lag) => push_number(payload, lag),
                Inpainting::Latent(latent) => {
                    push_number(payload, 0);
                    push_signed(payload, latent);
                }
            }
        }
        push_number(payload, self.filters.len());
        for filter in &self.filters {
            push_number(payload, filter.taps.len());
            push_signed(payload, filter.bias);
            for tap in &filter.taps {
                push_number(payload, tap.lag);
                push_signed(payload, tap.weight.into());
            }
        }
    }

    /// For `count` elements. A list of ranks comes back with the right length, and zeros.
    pub fn read(
        reader: &mut StreamReader,
        element: Element,
        count: usize,
    ) -> Result<Self, CodecError> {
        let mapping = match reader.number(SCALED_SINGLE)? {
            MULTIPLES => Mapping::Multiples { step: signed(reader)?, base: signed(reader)? },
            ORDINALS => Mapping::Ordinals { shift: reader.number(8 * element.width - 1)? as u32 },
            RANKS => {
                let values = vec![0; positive(reader, count.min(MAX_RANKS))?];
                Mapping::Ranks { values, ranks: Default::default() }
            }
            kind => {
                require(element.width >= 4)?;
                let slices = read_slices(reader, count)?;
                Mapping::Scaled { slices, is_single: kind == SCALED_SINGLE }
            }
        };
        let longest = count.max(NEAR);
        let mut coding = Self { mapping, fill: None, filters: Vec::new() };
        if reader.number(1)? == 1 {
            let value = signed(reader)?;
            let inpainting = match reader.number(longest)? {
                0 => Inpainting::Latent(signed(reader)?),
                lag => Inpainting::Between(lag),
            };
            coding.fill = Some(Fill { value, inpainting });
        }
        for _ in 0..reader.number(MAX_FILTERS)? {
            let taps = reader.number(MAX_TAPS)?;
            let mut filter = Filter { bias: signed(reader)?, taps: Vec::new() };
            for _ in 0..taps {
                let (lag, weight) = (positive(reader, longest)?, signed(reader)?.try_into());
                filter.taps.push(Tap { lag, weight: weight.map_err(|_| CodecError::Malformed)? });
            }
            coding.filters.push(filter);
        }
        require(coding.rescales_little(count)).map(|()| coding)
    }

    /// Each slice rescales all that the predictor can reach, which must take linear time.
    pub fn rescales_little(&self, count: usize) -> bool {
        let Mapping::Scaled { slices, .. } = &self.mapping else { return true };
        let reach = predictor::reach(&self.filters, self.inpainting());
        self.filters.is_empty() || (slices.len() - 1) * reach <= 8 * count
    }

    /// The bytes that tell the filters of `count` elements, with four bits for each batch.
    pub fn choices_len(&self, count: usize) -> usize {
        if self.filters.len() > 1 { count.div_ceil(2 * BATCH) } else { 0 }
    }
}

fn read_slices(reader: &mut StreamReader, count: usize) -> Result<Vec<Slice>, CodecError> {
    let (mut slices, mut end) = (Vec::new(), 0);
    while end < count {
        end += positive(reader, count - end)?;
        let mut float =
            || reader.number(usize::MAX).map(|bits| f64::from_bits((bits as u64).swap_bytes()));
        let scale = Scale { step: float()?, base: float()?, divisor: float()?, truncates: false };
        require(scale.is_valid() && slices.len() < 2 + count / 256)?;
        slices.push(Slice { end, scale });
    }
    Ok(slices)
}
