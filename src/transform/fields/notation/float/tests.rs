use proptest::prelude::*;

use super::super::digits::Printed;
use super::choose;
use super::figures::*;
use super::value::*;
use crate::testing::{noise, seeded};

fn draws() -> impl Iterator<Item = f64> {
    let draws = noise(5, 400 * 8);
    let words: Vec<_> = draws.as_chunks().0.iter().map(|&word| i64::from_le_bytes(word)).collect();
    words.into_iter().map(|word| word as f64 / i64::MAX as f64)
}

/// The notation that a sample gives, which must read nearly all the texts.
fn chosen(spell: impl Fn(usize, f64) -> String) -> Float {
    let texts: Vec<_> = draws().enumerate().map(|(index, draw)| spell(index, draw)).collect();
    let samples: Vec<_> = texts.iter().take(64).map(String::as_bytes).collect();
    let float = choose(&samples, &|_| None).unwrap();
    let read = texts.iter().filter(|text| float.parse(text.as_bytes()).is_some()).count();
    assert!(read >= 380, "{read} of {:?} by {float:?}", &texts[..5]);
    float
}

#[test]
fn a_field_gets_the_scale_on_which_its_values_were_made() {
    let origin = |float: Float| (float.scale, float.is_single, float.error, float.count);
    let repr = |float: f64| zmij::Buffer::new().format(float).to_owned();
    let widened = |draw: f64| f64::from(draw as f32);
    assert_eq!(origin(chosen(|_, x| repr(widened(x)))), (Scale::Binary, true, 0, 1));
    assert_eq!(origin(chosen(|_, x| (x as f32).to_string())), (Scale::Binary, true, 0, 1));
    assert_eq!(origin(chosen(|_, x| format!("{:.18e}", widened(x)))), (Scale::Binary, true, 0, 1));
    assert_eq!(origin(chosen(|_, x| format!("{:e}", x * 1e-40))), (Scale::Binary, false, 0, 1));
    let spread = |x: f64| format!("{:.4E}", x * x * x * x * x);
    assert_eq!(origin(chosen(|_, x| spread(x))), (Scale::Decimal(5), false, 0, 1));
    let cents = |x: f64| (x * 1e5).round() / 100.0;
    assert_eq!(origin(chosen(|_, x| repr(widened(cents(x))))), (Scale::Fixed, true, 0, 1));
    let product = |x: f64| ((x * 1e5).round() * 0.01).to_string();
    assert_eq!(origin(chosen(|_, x| product(x))), (Scale::Fixed, false, 1, 1));
    let mean = |x: f64| (x * 2e5).round() / 24_400.0;
    for (float, is_single) in
        [(chosen(|_, x| repr(mean(x))), false), (chosen(|_, x| repr(widened(mean(x)))), true)]
    {
        assert_eq!((origin(float), float.floor), ((Scale::Quotients, is_single, 0, 1), 24_399));
    }
    let mixed =
        |at: usize, x: f64| [format!("{x}"), format!("{x:.4}"), format!("{x:e}")][at % 3].clone();
    let mixed = chosen(|at, x| mixed(at, cents(x)));
    assert_eq!((mixed.scale, mixed.count), (Scale::Fixed, 3));
}

#[test]
fn ties_go_to_the_even_digit() {
    let figures = |digits, exponent| Figures { digits, exponent };
    assert_eq!([0.125, 0.375].map(|x| Figures::rounded(x, 2)), [figures(12, -2), figures(38, -2)]);
    assert_eq!([2.5, 3.5].map(|x| Figures::rounded(x, 1)), [figures(2, 0), figures(4, 0)]);
    let ties = [0.25, 0.75].map(|fraction| Figures::shortest(1_125_899_906_842_624.0 + fraction));
    assert_eq!(ties, [figures(11_258_999_068_426_242, -1), figures(11_258_999_068_426_248, -1)]);
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn integers_round_as_the_standard_library_does(
        bits in 1e-20f64.to_bits()..1e20f64.to_bits(),
        zeros in 0..52,
        digits in 1..=MAX_DIGITS,
    ) {
        let float = f64::from_bits(bits >> zeros << zeros);
        let quick = Figures::rounded_by_integers(float, digits);
        prop_assert!(quick.is_some() || !(1e-9..1.0).contains(&float));
        prop_assert!(quick.is_none_or(|quick| quick == Figures::printed(float, digits)));
    }

    #[test]
    fn any_cell_has_a_short_text_that_reads_back(
        start in (0..18u8, 0..2u8, 0..3u8, 0..21u8, 0..255u8, 0..3u8),
        spelling in (0..32u8, 0..17u8, 0..21u8, 0..19u8, 0..19u8, 0..4u8),
        value: i64,
        shift in 0..64,
    ) {
        let ((scale, single, error, precision, low, high), (a, b, c, d, e, f)) = (start, spelling);
        let bytes = [scale, single, error, precision, 1, low, high, a, b, c, d, e, b'e', f];
        if let Some(float) = Float::read(&mut &bytes[..]) {
            let mut rooms = [[0; _]; 2];
            let [mut first, mut second] = rooms.each_mut().map(Printed::new);
            float.print(value >> shift, &mut first);
            prop_assert!(first.text().len() <= 40);
            if float.is_standard(false) {
                let text = str::from_utf8(first.text()).unwrap();
                prop_assert_eq!(Ok(float.value(value >> shift)), text.parse());
            }
            if let Some(cell) = float.parse(first.text()) {
                float.print(cell, &mut second);
                prop_assert_eq!(first.text(), second.text());
            }
        }
    }
}
