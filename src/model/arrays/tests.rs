use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::base::cancel::Cancel;
use crate::base::simd::Path;
use crate::testing::{noise, prose, seeded};
use crate::transform::numbers::column::{Column, Element, Kind};

fn encoded(block: &[u8], regions: &[Region], level: u8) -> Option<Vec<u8>> {
    let cancel = Cancel::default();
    let options = Options::new(&cancel).at(Level::new(level).unwrap()).holding(regions);
    Arrays.encode(&Classified::of(block), options).unwrap()
}

fn decoded(payload: &[u8], len: usize) -> Result<Vec<u8>, CodecError> {
    let mut block = vec![0xAA; len];
    Arrays.decode(payload, &mut block, Options::new(&Cancel::default())).map(|()| block)
}

fn element() -> impl Strategy<Value = Element> {
    (0..3usize, 0..4usize, any::<bool>()).prop_map(|(kind, log, is_big_endian)| Element {
        kind: [Kind::Unsigned, Kind::Signed, Kind::Float][kind],
        width: 1usize << log,
        is_big_endian,
    })
}

/// A walk of scaled steps, some of whose cells are replaced by `odd` bits.
fn walk(element: Element, count: usize, (scale, odd): (f64, &[i64])) -> Vec<u8> {
    let mut level = 0.0;
    let value = |draws: &[u8]| {
        level += f64::from(draws[0] as i8);
        match (odd.get(usize::from(draws[1] / 8)), element.kind, element.width) {
            (Some(&bits), ..) => bits,
            (_, Kind::Float, 4) => ((level * scale) as f32).to_bits().into(),
            (_, Kind::Float, 8) => (level * scale).to_bits() as i64,
            _ => (level * scale) as i64,
        }
    };
    let values: Vec<_> = noise(1, 2 * count).chunks(2).map(value).collect();
    let mut bytes = vec![0; count * element.width];
    Column::dense(element, count).store(&values, 0, &mut bytes);
    bytes
}

fn flavour() -> impl Strategy<Value = (f64, Vec<i64>)> {
    let scale = prop_oneof![Just(1.0), Just(0.01), Just(7.0), 0.0..1e17, any::<f64>()];
    let odd = prop_oneof![Just(0), Just(-1), Just(i64::MIN), Just(i64::MAX), any::<i64>()];
    (scale, prop_oneof![vec(odd.clone(), 0..3), vec(odd, 0..40)])
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_array_comes_back(
        element in element(),
        shape in prop_oneof![vec(1..30usize, 3), vec(1..200usize, 2), vec(1..9000usize, 1)],
        (scale, odd) in flavour(),
        level in prop_oneof![Just(1), Just(1), Just(5)],
    ) {
        let block = walk(element, shape.iter().product(), (scale, &odd));
        let payload = encoded(&block, &[Region { start: 0, fields: vec![(element, 1)], shape }], level);
        prop_assert_eq!(payload.is_some(), block.len() >= cut::MIN_SERIES_LEN);
        prop_assert!(payload.is_none_or(|it| decoded(&it, block.len()) == Ok(block)));
    }

    #[test]
    fn regions_that_lie_lose_nothing(
        element in element(),
        (scale, odd) in flavour(),
        regions in vec((
            prop_oneof![-9000..9000i64, any::<i64>()],
            vec((self::element(), prop_oneof![4 => 0..4usize, 1 => any::<usize>()]), 0..3),
            vec(prop_oneof![0..5usize, 0..3000usize, any::<usize>()], 0..4),
        ), 1..4),
    ) {
        let block = walk(element, 30_000 / element.width, (scale, &odd));
        let regions: Vec<_> =
            regions.into_iter().map(|(start, fields, shape)| Region { start, fields, shape }).collect();
        let payload = encoded(&block, &regions, 1);
        prop_assert!(payload.is_none_or(|it| decoded(&it, block.len()) == Ok(block)));
    }
}

#[test]
fn the_form_of_raw_numbers_is_guessed_and_text_is_left() {
    let forms =
        [(Kind::Float, 8, false, 0), (Kind::Float, 4, true, 3), (Kind::Signed, 2, false, 1)];
    for (kind, width, is_big_endian, start) in forms {
        let element = Element { kind, width, is_big_endian };
        let scale = if kind == Kind::Float { 0.01 } else { 0.5 };
        let block = [vec![7; start], walk(element, 50_000, (scale, &[]))].concat();
        let region = guess::region(&block).unwrap();
        assert_eq!((region.start, region.fields), (start as i64, vec![(element, 1)]));
    }
    assert_eq!(encoded(&prose(1, 50_000), &[], 1), None);
    assert_eq!(encoded(&noise(1, 50_000), &[], 1), None);
}

#[test]
fn every_path_writes_and_reads_the_same() {
    let element = Element { kind: Kind::Float, width: 4, is_big_endian: false };
    let block = walk(element, 20_000, (0.37, &[-1]));
    let regions = [Region { start: 0, fields: vec![(element, 1)], shape: vec![100, 200] }];
    let payload = encoded(&block, &regions, 1).unwrap();
    Path::Portable.force(|| {
        assert!(encoded(&block, &regions, 1).unwrap() == payload);
        assert!(decoded(&payload, block.len()).unwrap() == block);
    });
}
