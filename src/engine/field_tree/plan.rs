//! How one column is coded. The encoder searches for it, and writes it in the payload.
//!
//! Field `f` has the columns `2f`, its values, and `2f + 1`, its choices of link. A row's start has
//! no values, so column 0 stands for the templates of earlier rows: a hash of each one's choices.

use super::binarization::Weights;
use super::fit::{MAX_FACTORS, MAX_MONOMIALS, Monomial};
use super::predictor::{MAX_CONTEXTS, MAX_DEPTH};
use super::token::{MAX_GUESSES, MAX_POWER, Name, TOKENS};
use crate::base::error::{CodecError, require};
use crate::base::leb128;
use crate::transform::fields::Reader;

pub const MAX_LOOKUPS: usize = 4;
pub const MAX_KEY_OPERANDS: usize = 8;
/// Ids 8 and 12 allow no more.
pub const SHORT_KEY_OPERANDS: usize = 3;
pub const MAX_ADDENDS: usize = 4;
pub const MAX_POOLS: usize = 255;

/// What is known of a column that was coded before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Feature {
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

impl Feature {
    pub const ALL: [Self; 6] =
        [Self::Value, Self::Before, Self::Older, Self::Number, Self::Change, Self::Residual];
}

/// What a [`Lookup`] finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KeyFeature {
    /// The value under this key; the column's last, if the key is new.
    Value,
    /// The same; but the column's last number in place of a string.
    Number,
    /// How far the number moved when it last came with this key.
    Change,
    /// 0 for a new key; else 1, plus up to 2 for the times in a row that its value stayed.
    Streak,
    /// Hashes of the last three values under this key, and of the last ten; 0 for a new key.
    ShortHistory,
    History,
}

impl KeyFeature {
    pub const ALL: [Self; 6] =
        [Self::Value, Self::Number, Self::Change, Self::Streak, Self::ShortHistory, Self::History];
}

/// A number that the decoder knows too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// How often the field was visited before in this row.
    PlaceInRow,
    /// A hash of this row's choices so far.
    Template,
    /// What the plan's fit gives.
    Fitted,
    /// The number of the row, from 1.
    Row,
    /// The column's own value from as many cells back as the plan's lag.
    Lagged,
    /// By the place of the lookup in the plan.
    ByKey(usize, KeyFeature),
    Column(usize, Feature),
}

/// One operand, or a few together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub first: Operand,
    pub others: [Option<Operand>; MAX_KEY_OPERANDS - 1],
}

impl Key {
    pub fn of(first: Operand) -> Self {
        Self { first, others: [None; _] }
    }

    /// With one more operand, if there is room.
    pub fn and(mut self, operand: Operand) -> Self {
        if let Some(free) = self.others.iter_mut().find(|other| other.is_none()) {
            *free = Some(operand);
        }
        self
    }

    pub fn operands(self) -> impl Iterator<Item = Operand> {
        [self.first].into_iter().chain(self.others.into_iter().map_while(|other| other))
    }
}

/// The value that `column` last had when `key` was as it is now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lookup {
    pub key: Key,
    pub column: usize,
}

/// How much of an operand a context keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Precision {
    Exact,
    /// Its sign and leading four bits.
    Fine,
    /// Its sign and leading two bits.
    Coarse,
}

impl Precision {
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

pub type Term = (Operand, Precision);

/// A constant, plus or minus some operands.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sum {
    pub constant: i64,
    /// Each with whether it is subtracted.
    pub addends: Vec<(Operand, bool)>,
}

impl Sum {
    pub fn of(operand: Operand) -> Self {
        Self { constant: 0, addends: vec![(operand, false)] }
    }
}

/// Which of the values that came before are coded by their place in a list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DictionaryKind {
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
    /// For [`Operand::Lagged`], or 0.
    pub lag: usize,
    pub lookups: Vec<Lookup>,
    /// The sum of these is [`Operand::Fitted`].
    pub fit: Vec<Monomial<Operand>>,
    /// A value that is one of these needs no other name.
    pub guesses: Vec<Sum>,
    pub dictionary: DictionaryKind,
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
    /// Whether it has what ids 8 and 12 lack.
    pub fn has_additions(&self) -> bool {
        let is_long = |lookup: &Lookup| lookup.key.operands().count() > SHORT_KEY_OPERANDS;
        self.lag > 0 || self.lookups.iter().any(is_long)
    }

    /// Whether it codes `column`'s numbers by their changes.
    pub fn is_by_change(&self, column: usize) -> bool {
        self.base.addends == [(Operand::Column(column, Feature::Number), false)]
    }

    /// How many bits of the number in a name are predicted.
    #[inline(always)]
    pub fn predicted_bits(&self, name: Name) -> u32 {
        match name {
            Name::Residual { .. } => self.residual_bits,
            Name::Place if !matches!(self.dictionary, DictionaryKind::Recent(_)) => 20,
            Name::Rank => 5,
            _ => 3,
        }
    }
}

fn push(bytes: &mut Vec<u8>, number: usize) {
    leb128::push(bytes, number as u64);
}

fn push_signed(bytes: &mut Vec<u8>, number: i64) {
    leb128::push(bytes, leb128::zigzag(number));
}

fn read_signed(reader: &mut Reader) -> Result<i64, CodecError> {
    reader.wide_number().map(leb128::unzigzag)
}

/// What the operands of a plan may name. Those of a key have neither.
#[derive(Clone, Copy, Default)]
struct Scope {
    lookups: usize,
    has_lag: bool,
}

/// Reads and writes the parts of the plan for `column`, which name other columns by their distance.
#[derive(Clone, Copy)]
pub struct Place {
    pub column: usize,
    pub columns: usize,
}

impl Place {
    const FIRST_BY_KEY: usize = 4;
    const FIRST_FEATURE: usize = Self::FIRST_BY_KEY + MAX_LOOKUPS * KeyFeature::ALL.len();
    const LAGGED: usize = Self::FIRST_FEATURE + Feature::ALL.len();

    fn write_column(self, bytes: &mut Vec<u8>, column: usize) {
        push_signed(bytes, self.column as i64 - column as i64);
    }

    fn read_column(self, reader: &mut Reader) -> Result<usize, CodecError> {
        let column = (self.column as i64).wrapping_sub(read_signed(reader)?) as usize;
        require(column < self.columns).map(|()| column)
    }

    fn write_operand(self, bytes: &mut Vec<u8>, operand: Operand) {
        match operand {
            Operand::PlaceInRow => push(bytes, 0),
            Operand::Template => push(bytes, 1),
            Operand::Fitted => push(bytes, 2),
            Operand::Row => push(bytes, 3),
            Operand::Lagged => push(bytes, Self::LAGGED),
            Operand::ByKey(lookup, memory) => {
                push(bytes, Self::FIRST_BY_KEY + lookup * KeyFeature::ALL.len() + memory as usize);
            }
            Operand::Column(column, feature) => {
                push(bytes, Self::FIRST_FEATURE + feature as usize);
                self.write_column(bytes, column);
            }
        }
    }

    fn read_operand(self, reader: &mut Reader, scope: Scope) -> Result<Operand, CodecError> {
        Ok(match reader.number(Self::LAGGED)? {
            Self::LAGGED => require(scope.has_lag).map(|()| Operand::Lagged)?,
            0 => Operand::PlaceInRow,
            1 => Operand::Template,
            2 => Operand::Fitted,
            3 => Operand::Row,
            code @ ..Self::FIRST_FEATURE => {
                let (code, kinds) = (code - Self::FIRST_BY_KEY, KeyFeature::ALL.len());
                require(code / kinds < scope.lookups)?;
                Operand::ByKey(code / kinds, KeyFeature::ALL[code % kinds])
            }
            code => {
                Operand::Column(self.read_column(reader)?, Feature::ALL[code - Self::FIRST_FEATURE])
            }
        })
    }

    fn read_key(self, reader: &mut Reader) -> Result<Key, CodecError> {
        let operands = read_list(reader, MAX_KEY_OPERANDS, |reader, _| {
            self.read_operand(reader, Scope::default())
        })?;
        let (&first, others) = operands.split_first().ok_or(CodecError::Malformed)?;
        Ok(others.iter().copied().fold(Key::of(first), Key::and))
    }

    /// Operands, each with whether it subtracts or divides.
    fn write_operands(self, bytes: &mut Vec<u8>, operands: &[(Operand, bool)]) {
        write_list(bytes, operands, |bytes, &(operand, is_inverse)| {
            bytes.push(is_inverse.into());
            self.write_operand(bytes, operand);
        });
    }

    fn read_operands(
        self,
        reader: &mut Reader,
        most: usize,
        scope: Scope,
    ) -> Result<Vec<(Operand, bool)>, CodecError> {
        read_list(reader, most, |reader, _| {
            let is_inverse = reader.number(1)? == 1;
            Ok((self.read_operand(reader, scope)?, is_inverse))
        })
    }

    fn write_sum(self, bytes: &mut Vec<u8>, sum: &Sum) {
        push_signed(bytes, sum.constant);
        self.write_operands(bytes, &sum.addends);
    }

    fn read_sum(self, reader: &mut Reader, scope: Scope) -> Result<Sum, CodecError> {
        let constant = read_signed(reader)?;
        Ok(Sum { constant, addends: self.read_operands(reader, MAX_ADDENDS, scope)? })
    }

    /// Reversed, a weight with a short mantissa is a small number.
    fn write_monomial(self, bytes: &mut Vec<u8>, monomial: &Monomial<Operand>) {
        leb128::push(bytes, monomial.weight.to_bits().reverse_bits().into());
        self.write_operands(bytes, &monomial.factors);
    }

    fn read_monomial(
        self,
        reader: &mut Reader,
        scope: Scope,
    ) -> Result<Monomial<Operand>, CodecError> {
        let weight = f32::from_bits((reader.number(u32::MAX as usize)? as u32).reverse_bits());
        require(weight.is_finite())?;
        Ok(Monomial { weight, factors: self.read_operands(reader, MAX_FACTORS, scope)? })
    }

    pub fn write(self, bytes: &mut Vec<u8>, plan: &Plan) {
        push(bytes, if plan.lag > 0 { plan.lag + 1 } else { plan.is_constant.into() });
        if plan.is_constant {
            return;
        }
        write_list(bytes, &plan.lookups, |bytes, lookup| {
            let operands: Vec<_> = lookup.key.operands().collect();
            write_list(bytes, &operands, |bytes, &operand| self.write_operand(bytes, operand));
            self.write_column(bytes, lookup.column);
        });
        write_list(bytes, &plan.fit, |bytes, monomial| self.write_monomial(bytes, monomial));
        write_list(bytes, &plan.guesses, |bytes, guess| self.write_sum(bytes, guess));
        let dictionary = match plan.dictionary {
            DictionaryKind::Strings => 0,
            DictionaryKind::All => 1,
            DictionaryKind::Recent(pool) => 2 + pool,
        };
        push(bytes, dictionary);
        self.write_sum(bytes, &plan.base);
        leb128::push(bytes, plan.unit);
        bytes.extend([plan.powers as u8, plan.residual_bits as u8]);
        plan.tokens.write(bytes);
        write_contexts(bytes, &plan.contexts, |bytes, &(operand, precision)| {
            bytes.push(precision as u8);
            self.write_operand(bytes, operand);
        });
    }

    pub fn read(self, reader: &mut Reader) -> Result<Plan, CodecError> {
        let start = reader.number(u32::MAX as usize)?;
        let mut plan =
            Plan { is_constant: start == 1, lag: start.saturating_sub(1), ..Plan::default() };
        if plan.is_constant {
            return Ok(plan);
        }
        plan.lookups = read_list(reader, MAX_LOOKUPS, |reader, _| {
            Ok(Lookup { key: self.read_key(reader)?, column: self.read_column(reader)? })
        })?;
        let scope = Scope { lookups: plan.lookups.len(), has_lag: plan.lag > 0 };
        plan.fit = read_list(reader, MAX_MONOMIALS, |reader, _| self.read_monomial(reader, scope))?;
        plan.guesses = read_list(reader, MAX_GUESSES, |reader, _| self.read_sum(reader, scope))?;
        plan.dictionary = match reader.number(1 + MAX_POOLS)? {
            0 => DictionaryKind::Strings,
            1 => DictionaryKind::All,
            code => DictionaryKind::Recent(code - 2),
        };
        plan.base = self.read_sum(reader, scope)?;
        plan.unit = reader.number(i32::MAX as usize)? as u64;
        plan.powers = reader.number(MAX_POWER as usize)? as u32;
        plan.residual_bits = reader.number(63)? as u32;
        plan.tokens = Weights::read(reader, TOKENS)?;
        plan.contexts = read_contexts(reader, |reader| {
            let precision = Precision::ALL[reader.number(Precision::ALL.len() - 1)?];
            Ok((self.read_operand(reader, scope)?, precision))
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
