//! How one column is coded. The encoder searches for it, and writes it in the payload.
//!
//! Field `f` has the columns `2f`, its values, and `2f + 1`, its choices of link. A row's start has
//! no values, so column 0 stands for the templates of earlier rows: a hash of each one's choices.

use super::fit::{MAX_FACTORS, MAX_MONOMIALS, Monomial};
use super::predictor::{MAX_CONTEXTS, MAX_DEPTH};
use super::route::Weights;
use super::token::{MAX_GUESSES, MAX_POWER, Name, TOKENS};
use crate::base::error::{CodecError, require};
use crate::base::leb128;
use crate::transform::fields::Reader;

pub const MAX_RECALLS: usize = 4;
pub const MAX_KEY_SOURCES: usize = 3;
pub const MAX_ADDENDS: usize = 4;
pub const MAX_POOLS: usize = 255;

/// What is known of a column that was coded before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aspect {
    Value,
    Before,
    Older,
    /// The last value that was no string.
    Number,
    /// That number less the one before it.
    Change,
    /// The last value less its base; a string as it is.
    Residual,
}

impl Aspect {
    pub const ALL: [Self; 6] =
        [Self::Value, Self::Before, Self::Older, Self::Number, Self::Change, Self::Residual];
}

/// What a [`Recall`] finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Memory {
    /// The value under this key; the column's last, if the key is new.
    Value,
    /// The same; but the column's last number in place of a string.
    Number,
    /// How far the number moved when it last came with this key.
    Change,
    /// 0 for a new key; else 1, plus up to 2 for the times in a row that its value stayed.
    Streak,
    /// Hashes of the last three values under this key, and of the last ten; 0 for a new key.
    ShortTrail,
    Trail,
}

impl Memory {
    pub const ALL: [Self; 6] =
        [Self::Value, Self::Number, Self::Change, Self::Streak, Self::ShortTrail, Self::Trail];
}

/// A number that the decoder knows too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// How often the field was visited before in this row.
    Turn,
    /// A hash of this row's choices so far.
    Template,
    /// What the plan's fit gives.
    Fitted,
    /// The number of the row, from 1.
    Row,
    /// By the place of the recall in the plan.
    Recalled(usize, Memory),
    Column(usize, Aspect),
}

/// One source, or a few together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub first: Source,
    pub others: [Option<Source>; MAX_KEY_SOURCES - 1],
}

impl Key {
    pub fn of(first: Source) -> Self {
        Self { first, others: [None; _] }
    }

    /// With one more source, if there is room.
    pub fn and(mut self, source: Source) -> Self {
        if let Some(free) = self.others.iter_mut().find(|other| other.is_none()) {
            *free = Some(source);
        }
        self
    }

    pub fn sources(self) -> impl Iterator<Item = Source> {
        [self.first].into_iter().chain(self.others.into_iter().flatten())
    }
}

/// The value that `column` last had when `key` was as it is now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Recall {
    pub key: Key,
    pub column: usize,
}

/// How much of a source a context keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Grain {
    Exact,
    /// Its sign and leading four bits.
    Fine,
    /// Its sign and leading two bits.
    Coarse,
}

impl Grain {
    pub const ALL: [Self; 3] = [Self::Exact, Self::Fine, Self::Coarse];

    #[inline(always)]
    pub fn apply(self, value: i64) -> i64 {
        let kept = match self {
            Self::Exact => return value,
            Self::Fine => 4,
            Self::Coarse => 2,
        };
        let shift = (64 - value.unsigned_abs().leading_zeros()).saturating_sub(kept);
        value >> shift << shift
    }
}

/// A context: an earlier one, counted from the empty root at 0, and one more term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Context<T> {
    pub parent: usize,
    pub term: T,
}

/// How many of the first contexts are nested, and so form the tree.
pub fn depth_of<T>(contexts: &[Context<T>]) -> usize {
    let nested = contexts.iter().enumerate().take_while(|(index, c)| c.parent == *index);
    nested.count().min(MAX_DEPTH)
}

pub type Term = (Source, Grain);

/// A constant, plus or minus some sources.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sum {
    pub constant: i64,
    /// Each with whether it is subtracted.
    pub addends: Vec<(Source, bool)>,
}

impl Sum {
    pub fn of(source: Source) -> Self {
        Self { constant: 0, addends: vec![(source, false)] }
    }
}

/// Which of the values that came before are coded by their place in a list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Listing {
    #[default]
    Strings,
    All,
    /// All, in a pool that several columns may share, and the latest ones by their recency.
    Recent(usize),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// All values are the first, which alone is coded.
    pub is_constant: bool,
    pub recalls: Vec<Recall>,
    /// The sum of these is [`Source::Fitted`].
    pub fit: Vec<Monomial<Source>>,
    /// A value that is one of these needs no other name.
    pub guesses: Vec<Sum>,
    pub listing: Listing,
    /// A number that is not listed is coded as its residual from this.
    pub base: Sum,
    /// Up to `powers` factors of `unit` are taken out of a residual.
    pub unit: u64,
    pub powers: u32,
    /// How many of a residual's bits are predicted. The lower ones are taken for noise.
    pub residual_bits: u32,
    pub tokens: Weights,
    pub contexts: Vec<Context<Term>>,
}

impl Plan {
    /// How many bits of the number in a name are predicted.
    #[inline(always)]
    pub fn predicted_bits(&self, name: Name) -> u32 {
        match name {
            Name::Residual { .. } => self.residual_bits,
            Name::Place if !matches!(self.listing, Listing::Recent(_)) => 20,
            Name::Rank => 5,
            _ => 3,
        }
    }
}

fn push(bytes: &mut Vec<u8>, number: usize) {
    leb128::push(bytes, number as u64);
}

fn push_signed(bytes: &mut Vec<u8>, number: i64) {
    leb128::push(bytes, (number << 1 ^ number >> 63) as u64);
}

fn read_signed(reader: &mut Reader) -> Result<i64, CodecError> {
    reader.wide_number().map(|folded| (folded >> 1) as i64 ^ -((folded & 1) as i64))
}

/// Reads and writes the parts of the plan for `column`, which name other columns by their distance.
#[derive(Clone, Copy)]
pub struct Place {
    pub column: usize,
    pub columns: usize,
}

impl Place {
    const FIRST_RECALLED: usize = 4;
    const FIRST_ASPECT: usize = Self::FIRST_RECALLED + MAX_RECALLS * Memory::ALL.len();

    fn write_column(self, bytes: &mut Vec<u8>, column: usize) {
        push_signed(bytes, self.column as i64 - column as i64);
    }

    fn read_column(self, reader: &mut Reader) -> Result<usize, CodecError> {
        let column = (self.column as i64).wrapping_sub(read_signed(reader)?) as usize;
        require(column < self.columns).map(|()| column)
    }

    fn write_source(self, bytes: &mut Vec<u8>, source: Source) {
        match source {
            Source::Turn => push(bytes, 0),
            Source::Template => push(bytes, 1),
            Source::Fitted => push(bytes, 2),
            Source::Row => push(bytes, 3),
            Source::Recalled(recall, memory) => {
                push(bytes, Self::FIRST_RECALLED + recall * Memory::ALL.len() + memory as usize);
            }
            Source::Column(column, aspect) => {
                push(bytes, Self::FIRST_ASPECT + aspect as usize);
                self.write_column(bytes, column);
            }
        }
    }

    fn read_source(self, reader: &mut Reader, recalls: usize) -> Result<Source, CodecError> {
        Ok(match reader.number(Self::FIRST_ASPECT + Aspect::ALL.len() - 1)? {
            0 => Source::Turn,
            1 => Source::Template,
            2 => Source::Fitted,
            3 => Source::Row,
            code @ ..Self::FIRST_ASPECT => {
                let (code, kinds) = (code - Self::FIRST_RECALLED, Memory::ALL.len());
                require(code / kinds < recalls)?;
                Source::Recalled(code / kinds, Memory::ALL[code % kinds])
            }
            code => {
                Source::Column(self.read_column(reader)?, Aspect::ALL[code - Self::FIRST_ASPECT])
            }
        })
    }

    fn read_key(self, reader: &mut Reader) -> Result<Key, CodecError> {
        let sources = read_list(reader, MAX_KEY_SOURCES, |reader, _| self.read_source(reader, 0))?;
        let (&first, others) = sources.split_first().ok_or(CodecError::Malformed)?;
        Ok(others.iter().copied().fold(Key::of(first), Key::and))
    }

    /// Sources, each with whether it subtracts or divides.
    fn write_operands(self, bytes: &mut Vec<u8>, operands: &[(Source, bool)]) {
        write_list(bytes, operands, |bytes, &(source, is_inverse)| {
            bytes.push(is_inverse.into());
            self.write_source(bytes, source);
        });
    }

    fn read_operands(
        self,
        reader: &mut Reader,
        most: usize,
        recalls: usize,
    ) -> Result<Vec<(Source, bool)>, CodecError> {
        read_list(reader, most, |reader, _| {
            let is_inverse = reader.number(1)? == 1;
            Ok((self.read_source(reader, recalls)?, is_inverse))
        })
    }

    fn write_sum(self, bytes: &mut Vec<u8>, sum: &Sum) {
        push_signed(bytes, sum.constant);
        self.write_operands(bytes, &sum.addends);
    }

    fn read_sum(self, reader: &mut Reader, recalls: usize) -> Result<Sum, CodecError> {
        let constant = read_signed(reader)?;
        Ok(Sum { constant, addends: self.read_operands(reader, MAX_ADDENDS, recalls)? })
    }

    /// Reversed, a weight with a short mantissa is a small number.
    fn write_monomial(self, bytes: &mut Vec<u8>, monomial: &Monomial<Source>) {
        leb128::push(bytes, monomial.weight.to_bits().reverse_bits().into());
        self.write_operands(bytes, &monomial.factors);
    }

    fn read_monomial(
        self,
        reader: &mut Reader,
        recalls: usize,
    ) -> Result<Monomial<Source>, CodecError> {
        let weight = f32::from_bits((reader.number(u32::MAX as usize)? as u32).reverse_bits());
        require(weight.is_finite())?;
        Ok(Monomial { weight, factors: self.read_operands(reader, MAX_FACTORS, recalls)? })
    }

    pub fn write(self, bytes: &mut Vec<u8>, plan: &Plan) {
        bytes.push(plan.is_constant.into());
        if plan.is_constant {
            return;
        }
        write_list(bytes, &plan.recalls, |bytes, recall| {
            let sources: Vec<_> = recall.key.sources().collect();
            write_list(bytes, &sources, |bytes, &source| self.write_source(bytes, source));
            self.write_column(bytes, recall.column);
        });
        write_list(bytes, &plan.fit, |bytes, monomial| self.write_monomial(bytes, monomial));
        write_list(bytes, &plan.guesses, |bytes, guess| self.write_sum(bytes, guess));
        let listing = match plan.listing {
            Listing::Strings => 0,
            Listing::All => 1,
            Listing::Recent(pool) => 2 + pool,
        };
        push(bytes, listing);
        self.write_sum(bytes, &plan.base);
        leb128::push(bytes, plan.unit);
        bytes.extend([plan.powers as u8, plan.residual_bits as u8]);
        plan.tokens.write(bytes);
        write_contexts(bytes, &plan.contexts, |bytes, &(source, grain)| {
            bytes.push(grain as u8);
            self.write_source(bytes, source);
        });
    }

    pub fn read(self, reader: &mut Reader) -> Result<Plan, CodecError> {
        let mut plan = Plan { is_constant: reader.number(1)? == 1, ..Plan::default() };
        if plan.is_constant {
            return Ok(plan);
        }
        plan.recalls = read_list(reader, MAX_RECALLS, |reader, _| {
            Ok(Recall { key: self.read_key(reader)?, column: self.read_column(reader)? })
        })?;
        let recalls = plan.recalls.len();
        plan.fit =
            read_list(reader, MAX_MONOMIALS, |reader, _| self.read_monomial(reader, recalls))?;
        plan.guesses = read_list(reader, MAX_GUESSES, |reader, _| self.read_sum(reader, recalls))?;
        plan.listing = match reader.number(1 + MAX_POOLS)? {
            0 => Listing::Strings,
            1 => Listing::All,
            code => Listing::Recent(code - 2),
        };
        plan.base = self.read_sum(reader, recalls)?;
        plan.unit = reader.number(i32::MAX as usize)? as u64;
        plan.powers = reader.number(MAX_POWER as usize)? as u32;
        plan.residual_bits = reader.number(63)? as u32;
        plan.tokens = Weights::read(reader, TOKENS)?;
        plan.contexts = read_contexts(reader, |reader| {
            let grain = Grain::ALL[reader.number(Grain::ALL.len() - 1)?];
            Ok((self.read_source(reader, recalls)?, grain))
        })?;
        Ok(plan)
    }
}

fn write_list<T>(bytes: &mut Vec<u8>, items: &[T], write: impl Fn(&mut Vec<u8>, &T)) {
    push(bytes, items.len());
    items.iter().for_each(|item| write(bytes, item));
}

fn read_list<T>(
    reader: &mut Reader,
    most: usize,
    read: impl Fn(&mut Reader, usize) -> Result<T, CodecError>,
) -> Result<Vec<T>, CodecError> {
    (0..reader.number(most)?).map(|index| read(reader, index)).collect()
}

pub fn write_contexts<T>(
    bytes: &mut Vec<u8>,
    contexts: &[Context<T>],
    write: impl Fn(&mut Vec<u8>, &T),
) {
    write_list(bytes, contexts, |bytes, context| {
        push(bytes, context.parent);
        write(bytes, &context.term);
    });
}

pub fn read_contexts<T>(
    reader: &mut Reader,
    read: impl Fn(&mut Reader) -> Result<T, CodecError>,
) -> Result<Vec<Context<T>>, CodecError> {
    read_list(reader, MAX_CONTEXTS - 1, |reader, index| {
        Ok(Context { parent: reader.number(index)?, term: read(reader)? })
    })
}
