//! Finds the notation of floats that writes a field's values in the fewest bits.

use super::super::digits::Fraction;
use super::divisor;
use super::figures::{Figures, Parts, SAFE_DIGITS};
use super::spelling::Spelling;
use super::value::{
    BIAS, Float, MAX_SPELLINGS, Precision, Scale, error_of, numerator, quotient, single, writes,
};

const DIGIT_BITS: f32 = std::f32::consts::LOG2_10;
/// What an exponent adds to the bits of a number, beside the sign that all have.
const EXPONENT_BITS: f32 = 1.0;
/// What a value takes as a string, beside its digits.
const STRING_BITS: f32 = 32.0;
/// Numbers that take so many bits on any other scale may be quotients.
const LONG_BITS: f32 = f32::MANTISSA_DIGITS as f32;
/// Rounding to so many digits hides the errors of a few operations.
const SOUND_DIGITS: i32 = 13;
/// With fewer digits, every decimal is the text of a single.
const SINGLE_DIGITS: i32 = 8;

#[derive(Clone, Copy)]
struct Value<'a> {
    text: &'a [u8],
    parts: Parts<'a>,
    figures: Figures,
}

/// A notation for the `samples`, which all differ, if it beats one that takes so many `bits` for
/// each sample that it reads.
pub fn choose(samples: &[&[u8]], bits: &dyn Fn(usize) -> Option<f32>) -> Option<Float> {
    let (mut values, mut to_beat) = (Vec::new(), 0.0);
    for (index, &text) in samples.iter().enumerate() {
        if let Some(parts) = Parts::of(text)
            && let Some(figures) = parts.figures()
        {
            values.push(Value { text, parts, figures });
            to_beat += bits(index).unwrap_or_else(|| as_string(figures));
        }
    }
    if 2 * values.len() <= samples.len() {
        return None;
    }
    let figures: Vec<_> = values.iter().map(|value| value.figures).collect();
    let (mut float, mut bits) = scale(&figures)?;
    let (spellings, unwritten) = spellings(values);
    float.count = spellings.len() as u8;
    float.spellings[..spellings.len()].copy_from_slice(&spellings);
    // Sums and products of plain decimals can be predicted, and they are quicker to read.
    let is_double = float.scale == Scale::Binary && !float.is_single;
    let handicap = choice_bits(spellings.len()) + if is_double { 6.0 } else { 1.0 };
    bits += handicap * figures.len() as f32 + STRING_BITS * unwritten as f32;
    (float.count > 0 && bits < to_beat).then_some(float)
}

fn as_string(figures: Figures) -> f32 {
    STRING_BITS + DIGIT_BITS * figures.len() as f32
}

/// About log2(`count`), by operations on which all machines agree.
fn choice_bits(count: usize) -> f32 {
    (count.max(1).pow(8).ilog2() as f32) / 8.0
}

/// The precision at which the values were written, and whether they were singles.
fn origin(values: &[Figures]) -> (Precision, bool) {
    let longest = values.iter().map(|figures| figures.len()).max().unwrap_or(1);
    let explains = |&(precision, is_single): &(Precision, bool)| {
        let fails = |figures: &&Figures| {
            let float = figures.double().min(f64::MAX);
            precision.figures(if is_single { single(float).into() } else { float }) != **figures
        };
        values.iter().filter(fails).nth(values.len() / 32).is_none()
    };
    let rounded = Precision::Rounded(longest as u8);
    let candidates = [
        ((Precision::Single, true), longest >= SINGLE_DIGITS),
        ((Precision::Double, true), longest > SINGLE_DIGITS),
        ((rounded, true), longest > SINGLE_DIGITS),
        ((Precision::Double, false), longest > SAFE_DIGITS.into()),
        ((rounded, false), longest > SAFE_DIGITS.into()),
    ];
    let tried = candidates.into_iter().filter_map(|(origin, is_tried)| is_tried.then_some(origin));
    tried.into_iter().find(explains).unwrap_or((Precision::Double, false))
}

/// The best notation but for its spellings, and its bits for all the values.
fn scale(values: &[Figures]) -> Option<(Float, f32)> {
    let (precision, is_single) = origin(values);
    // The short decimal that a value was meant to be, and how many doubles it is off.
    let meant = |figures: Figures| {
        let float = figures.double().min(f64::MAX);
        let shortest = match precision {
            _ if is_single => return (Figures::shortest(single(float)), 0),
            Precision::Rounded(_) => Figures::shortest(float),
            _ => figures,
        };
        let exponent = shortest.order() + 1 - SOUND_DIGITS;
        let near = shortest.in_units(exponent).map(|units| Figures::new(units, exponent));
        let near = near.filter(|near| near.len() < SOUND_DIGITS && *near != shortest);
        let error = near.and_then(|near| Some((near, error_of(shortest, near)?.unsigned_abs())));
        error.unwrap_or((shortest, 0))
    };
    let numbers = values.iter().copied().filter(|figures| figures.digits > 0);
    let meant: Vec<_> = numbers.map(|figures| (meant(figures), as_string(figures))).collect();
    let sorted = |key: &dyn Fn(Figures) -> i32| {
        let mut keys: Vec<_> = meant.iter().map(|((figures, _), _)| key(*figures)).collect();
        keys.sort_unstable();
        keys
    };
    let distinct = |mut keys: Vec<i32>| {
        keys.dedup();
        keys
    };
    // A few far smaller values would make the usual ones take more bits.
    let floor =
        |keys: Vec<i32>, slack: i32| Some(*keys.first()?.max(&(keys[keys.len() / 16] - slack)));
    let binary_exponent = |figures: Figures| match is_single {
        true => (single(figures.double()).to_bits() >> 23) as i32,
        false => (figures.double().min(f64::MAX).to_bits() >> 52) as i32,
    };
    let mantissa = if is_single { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
    let bits = meant.len() as f32 * (mantissa as f32 + EXPONENT_BITS);
    let mut best = (bits, Scale::Binary, floor(sorted(&binary_exponent), 3)?, 0);

    let first_order = (floor(sorted(&Figures::order), 1)? + BIAS).clamp(0, 2 * BIAS - 1);
    let fixed = distinct(sorted(&|figures| figures.exponent));
    let fixed = fixed.into_iter().filter(|exponent| (-BIAS..BIAS - 20).contains(exponent));
    let lens = distinct(sorted(&Figures::len)).into_iter().filter(|&len| len <= SAFE_DIGITS.into());
    let scales = (fixed.map(|exponent| (Scale::Fixed, exponent + BIAS)))
        .chain(lens.map(|len| (Scale::Decimal(len as u8), first_order)));
    let mut errors: Vec<_> = meant.iter().map(|((_, error), _)| *error).chain([0]).collect();
    errors.sort_unstable();
    errors.dedup();
    for ((scale, floor), &most) in scales.flat_map(|at| errors.iter().map(move |most| (at, most))) {
        let bits_of = |&((figures, error), as_string): &((Figures, u64), f32)| match scale {
            _ if error > most => as_string,
            Scale::Decimal(len) if figures.len() <= len.into() => {
                DIGIT_BITS * f32::from(len) + EXPONENT_BITS
            }
            Scale::Fixed if figures.exponent >= floor - BIAS => {
                let len = figures.order() + 1 - (floor - BIAS);
                if len <= SAFE_DIGITS.into() { DIGIT_BITS * (len as f32 - 0.3) } else { as_string }
            }
            _ => as_string,
        };
        let error_bits = choice_bits(2 * most as usize + 1) * meant.len() as f32;
        let bits = meant.iter().map(bits_of).sum::<f32>() + error_bits;
        if bits < best.0 {
            best = (bits, scale, floor, most as u8);
        }
    }
    if best.0 >= LONG_BITS * meant.len() as f32
        && let Some((bits, divisor)) = quotients(values, is_single).filter(|it| it.0 < best.0)
    {
        best = (bits, Scale::Quotients, divisor as i32 - 1, 0);
    }
    let (bits, scale, floor, error) = best;
    let (floor, spellings) = (floor as u16, <_>::default());
    Some((Float { scale, floor, is_single, error, precision, spellings, count: 0 }, bits))
}

/// The bits of the values as quotients, and their divisor, if they have one.
fn quotients(values: &[Figures], is_single: bool) -> Option<(f32, u32)> {
    let held = |figures: &Figures| match figures.double().min(f64::MAX) {
        float if is_single => single(float).into(),
        float => float,
    };
    let numbers = || values.iter().filter(|figures| figures.digits > 0);
    let mut floats: Vec<_> = numbers().map(held).collect();
    floats.sort_unstable_by(f64::total_cmp);
    let divisor = divisor::find(&floats, is_single)?;
    let bits_of = |figures: &Figures| match numerator(held(figures), divisor) {
        step @ 1.. if quotient(step, divisor, is_single) == held(figures) => {
            (step.ilog2() + 2) as f32
        }
        _ => as_string(*figures),
    };
    Some((numbers().map(bits_of).sum(), divisor))
}

/// The spellings that repay their place in the cells, and how many values they leave.
fn spellings(mut left: Vec<Value>) -> (Vec<Spelling>, usize) {
    let (mut chosen, all) = (Vec::new(), left.len());
    while chosen.len() < MAX_SPELLINGS && !left.is_empty() {
        let (usual, mut tried) = (usual_spelling(&left), Vec::new());
        for value in left.iter().step_by(left.len() / 4 + 1) {
            let decimals = value.parts.decimals.len().min(Fraction::MOST.into()) as u8;
            let plain = if value.parts.letter.is_some() { [0; 2] } else { Spelling::WIDEST };
            for spelling in
                [usual, Spelling { plain, ..usual }, like(value, usual, plain, decimals)]
            {
                tried.extend((!tried.contains(&spelling)).then_some(spelling));
            }
        }
        let count = |spelling| left.iter().filter(|v| writes(spelling, v.figures, v.text)).count();
        let counted = tried.into_iter().rev().map(|spelling| (count(spelling), spelling));
        let (count, best) = counted.max_by_key(|(count, _)| *count).expect("there is a value");
        let price = (choice_bits(chosen.len() + 1) - choice_bits(chosen.len())) * all as f32;
        if STRING_BITS * count as f32 <= price {
            break;
        }
        chosen.push(best);
        left.retain(|value| !writes(best, value.figures, value.text));
    }
    (chosen, left.len())
}

/// The spelling that has all that `value` shows, and is `usual` otherwise.
fn like(value: &Value, usual: Spelling, plain: [i8; 2], decimals: u8) -> Spelling {
    let parts = value.parts;
    Spelling {
        plain,
        least: [decimals; 2],
        letter: parts.letter.unwrap_or(usual.letter),
        exponent_width: if parts.letter.is_some() { parts.exponent.len() as u8 } else { 0 },
        has_plus: parts.sign == Some(b'+') || (usual.has_plus && parts.sign.is_some()),
        has_exponent_plus: parts
            .exponent_sign
            .is_some_and(|s| s == b'+' || usual.has_exponent_plus),
        ..usual
    }
}

/// The spelling of these values, if they have only one. What they do not show is as in Python.
fn usual_spelling(values: &[Value]) -> Spelling {
    let with = |has_exponent: bool| {
        values.iter().filter(move |value| value.parts.letter.is_some() == has_exponent)
    };
    let most_have = |is_so: &dyn Fn(&Value) -> Option<bool>| {
        let votes = values.iter().filter_map(is_so).map(|is| if is { 1 } else { -1 });
        Some(votes.sum::<i32>()).filter(|&votes| votes != 0).map(|votes| votes > 0)
    };
    let orders = |has_exponent| with(has_exponent).map(|value| value.figures.order());
    let lowest =
        orders(true).filter(|&order| order < 0).max().map_or(-4, |order| order.max(-5) + 1);
    let highest = orders(true).filter(|&order| order >= 0).min().unwrap_or(16);
    let [first, last] = Spelling::WIDEST.map(i32::from);
    let plain = [
        orders(false).fold(lowest, i32::min).max(first),
        orders(false).fold(highest, |highest, order| highest.max(order + 1)).min(last),
    ];
    // Zeros at the end show the least number of decimals, and else the shortest value bounds it.
    let least = [false, true].map(|has_exponent| {
        let decimals = || with(has_exponent).map(|value| value.parts.decimals);
        let shortest = decimals().map(<[u8]>::len).min().unwrap_or(usize::from(!has_exponent));
        let has_zeros = decimals().any(|digits| digits.len() == shortest && digits.ends_with(b"0"));
        shortest.min(if has_zeros { Fraction::MOST.into() } else { usize::from(!has_exponent) })
            as u8
    });
    let is_plus = |sign: Option<u8>| (sign != Some(b'-')).then_some(sign.is_some());
    Spelling {
        plain: plain.map(|order| order as i8),
        least,
        letter: with(true).find_map(|value| value.parts.letter).unwrap_or(b'e'),
        exponent_width: with(true).map(|value| value.parts.exponent.len() as u8).min().unwrap_or(2),
        has_plus: most_have(&|value| is_plus(value.parts.sign)).unwrap_or(false),
        has_exponent_plus: most_have(&|v| v.parts.letter.and(is_plus(v.parts.exponent_sign)))
            .unwrap_or(true),
        has_comma: most_have(&|value| Some(value.parts.point? == b',')).unwrap_or(false),
        omits_zero: values.iter().any(|value| value.parts.whole.is_empty()),
        is_below_one: most_have(&|v| v.parts.letter.map(|_| matches!(v.parts.whole, [] | [b'0'])))
            .unwrap_or(false),
    }
}
