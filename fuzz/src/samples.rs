//! Short blocks, which the real encoders turn into the first inputs.

const PROSE: &[u8] = include_bytes!("../../LICENSE-APACHE");

/// Independent draws from `alphabet`, the same on every run.
fn draws(alphabet: &[u8], len: usize) -> Vec<u8> {
    let mut state = len as u64;
    let draw = |_| {
        state = state.wrapping_mul(0xD134_2543_DE82_EF95).wrapping_add(1);
        state ^= state >> 29;
        alphabet[(state >> 40) as usize % alphabet.len()]
    };
    (0..len).map(draw).collect()
}

/// Text that gets a vocabulary.
pub fn prose() -> Vec<Vec<u8>> {
    let words = PROSE.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let text = words.collect::<Vec<_>>().join(&b' ');
    let foreign = "Одно слово, и ещё одно. ".repeat(9).into_bytes();
    let sayings = b"to be or not to be\n".repeat(6);
    vec![sayings, foreign, text[200..290].repeat(3), text[500..900].repeat(4)]
}

/// In UTF-8 and in Shift JIS.
pub fn unspaced() -> Vec<Vec<u8>> {
    let mixed = "吾輩は the cat である。".repeat(9).into_bytes();
    vec![mixed, b"\x8C\xE1\x94\x79\x82\xCD\x94\x4C\x81\x42\n".repeat(20)]
}

/// Text, binary rows, machine code, runs, repeats, noise and random digits.
pub fn mixed() -> Vec<Vec<u8>> {
    let bytes = Vec::from_iter(0..=255);
    let binary_row = |row: u8| [row, 0, 1, row / 3, 7, 0, 0];
    let call = |row: i32| [&[0x48, 1, 0xE8][..], &(900 - 7 * row).to_le_bytes()].concat();
    let blocks = [
        b"a".to_vec(),
        PROSE[..300].to_vec(),
        (0..60).flat_map(binary_row).collect(),
        (0..40).flat_map(call).collect(),
        vec![0; 700],
        draws(&bytes, 100),
        draws(b"abc", 300).repeat(3),
        draws(b"012345", 2400),
    ];
    [prose(), blocks.to_vec()].concat()
}

/// Tidy and untidy FASTA, with repeats on both strands.
pub fn fasta() -> Vec<Vec<u8>> {
    let bases = draws(b"ACGT", 150);
    let complement = |base: &u8| b"TGAC"[usize::from(base >> 1 & 3)];
    let other_strand: Vec<_> = bases.iter().rev().map(complement).collect();
    let repeats = [&bases[..], &other_strand, &bases[..70], b"T", &bases[75..]].concat();
    let lines = |header: &[u8], residues: &[u8], ending: &[u8]| {
        [header].into_iter().chain(residues.chunks(60)).collect::<Vec<_>>().join(ending)
    };
    vec![
        b"ACGTACGT".to_vec(),
        b"ACG".repeat(40),
        repeats.clone(),
        lines(b">chr1", &repeats, b"\n"),
        lines(b";note", &[&bases[..40], b"NNNNNRYacguacgu-"].concat(), b"\r\n").repeat(2),
        lines(b">\0\xFF", &draws(b"ACGTacgtNU", 90), b"\n\n"),
    ]
}

/// Cheap to code, and yet without the long repeats that would shorten a sort.
pub fn long() -> Vec<u8> {
    draws(b"\0\x01\x02", 850).into_iter().flat_map(|byte| [byte; 40]).collect()
}

/// Rows of every kind, with every type of field. The first row of each is its header.
const ROWS: [[&str; 2]; 26] = [
    ["", "{row}^{single}^{number}.{id}e-0{zone}^18446744073{id}{zone}\n"],
    ["", "{zone}.{row}E+{row}\x01{tenths}\x01{city}\n"],
    ["", "{window}\n"],
    ["[\n", "  {\n    \"id\": {row},\n    \"at\": [{number}, {zone}]\n  },\n"],
    ["{\"rows\":{", "\"{id}\":{\"line\":[[{number}.5,{row}],[{other},{zone}]]},"],
    ["", "{row}{calls}{calls}{calls}\n"],
    ["", "{row},\"{number},{zone}5\",x\n{row},{number},y\n"],
    ["", "{row},\"{hash}\",x\n"],
    ["", "{number}|{other}|{total}|{id}{id}\n"],
    ["", "{number},{other},{product},{mean}\n"],
    ["", "{id},{later id},{number}\n"],
    ["", "{bases},{number},/to/{bases}/{number}/x\n"],
    ["", "begin {id} of 123e4567-e89b-12d3-a456-{id}{row}{row}\nend: id={old id}\n"],
    [
        "n,at,name,price,code\r\n",
        "{row},2024-03-01T10:{row}:00,\"{bases}\",{number}.50,0x{number}f\r\n",
    ],
    ["", "{city};{number};{row};{sum};{zone};-0{zone},5;1{zone}{row}\n"],
    ["", "{hash}\t{city}\t+{number}%\t2024/01/{row}\n"],
    ["", "{\"id\":{row},\"at\":{\"host\":\"10.0.{row}.1\"},\"list\":[{number},null]}\n"],
    ["", "{\"{city}\": true, \"say\": \"took {number} ms of \\\"{row}\\\" in all\"}\n"],
    ["", "10:00:{row}.5 [worker] sent {number} bytes to /var/spool/out as {hash}\n"],
    ["", "Jan {row} {city}: opened blk_{number}\nJan {row} closed blk_{number} k=v{zone}\n"],
    ["", "@read:{row}\n{bases}\n+read:{row}\n{qualities}\n"],
    ["", "@r {number}/1\r\n{bases}N\r\n+\r\n{qualities}#\r\n"],
    [
        "@HD\tVN:1\n",
        "r{row}\t0\tchr1\t{number}\t60\t16M\t*\t0\t0\t{bases}\t{qualities}\tNM:i:{row}\n",
    ],
    ["##format\n", "1\t{row}{number}\t.\tA\tC\t50\tPASS\tDP={number};DB\tGT:PL\t0/1:{row},0,9\n"],
    ["", "X\t{row}\trs{number}\tAT\tA,G\t.\t.\t.\tGT\t0|{zone}\t{zone}|0\t./.\n"],
    ["", "2\t{row}\t.\tG\tT\t.\t.\t.\tGT{calls}\n"],
];

/// Tables, JSON lines, logs, FASTQ, SAM and VCF, each of so many rows.
pub fn records(rows: usize) -> Vec<Vec<u8>> {
    // Draws of another length are other draws.
    let drawn_for = |row: usize, alphabet: &[u8], len: usize| {
        String::from_utf8_lossy(&draws(alphabet, len + row)[..len]).into_owned()
    };
    let line = |kind: &str, row: usize| {
        let drawn = |alphabet: &[u8], len: usize| drawn_for(row, alphabet, len);
        let [number, other, id, zone]: [usize; 4] = [
            drawn(b"123456789", 3),
            drawn(b"123456789", 4),
            drawn(b"123456789", 8),
            drawn(b"012", 1),
        ]
        .map(|digits| digits.parse().unwrap());
        let window: Vec<_> = (row..row + 12).map(|at| drawn_for(at, b"123456789", 3)).collect();
        kind.replace("{row}", &row.to_string())
            .replace("{single}", &f64::from(id as f32 / 7e7).to_string())
            .replace("{tenths}", &(number as f64 * 0.1).to_string())
            .replace("{window}", &window.join(","))
            .replace("{number}", &number.to_string())
            .replace("{sum}", &(number + row).to_string())
            .replace("{other}", &other.to_string())
            .replace("{total}", &(number + other).to_string())
            .replace("{product}", &(number * other).to_string())
            .replace("{mean}", &((3 * number + 7 * other) / 10).to_string())
            .replace("{later id}", &(id + number).to_string())
            .replace("{id}", &id.to_string())
            .replace("{old id}", &drawn_for(row - 1 - zone / 2, b"123456789", 8))
            .replace("{calls}", &drawn(b"01", 4).replace('0', "\t0").replace('1', "\t1").repeat(9))
            .replace("{zone}", &zone.to_string())
            .replace("{city}", ["Oslo", "Lima", "NA"][zone])
            .replace("{hash}", &drawn(b"0123456789abcdef", if row == 47 { 5 } else { 32 }))
            .replace("{bases}", &drawn(b"ACGT", 16))
            .replace("{qualities}", &drawn(b"FF:,", 16))
    };
    let file = |[header, kind]: [&str; 2]| {
        (10..10 + rows).fold(header.to_owned(), |file, row| file + &line(kind, row)).into()
    };
    ROWS.map(file).into()
}

/// A table with enough different strings that their index must grow.
pub fn many_strings() -> Vec<u8> {
    let row = |row: &[u8]| [&row[..4], b",", &row[4..], b"\n"].concat();
    draws(b"ghijklmnop", 8 * 300).chunks(8).flat_map(row).collect()
}

/// Reads so long that their qualities are coded under their bases.
fn long_reads() -> Vec<u8> {
    let read =
        |len| [b"@r\n", &draws(b"ACGT", len)[..], b"\n+\n", &draws(b"F:", len), b"\n"].concat();
    (330..339).flat_map(read).collect()
}

/// Something for each of the quick model's ways.
pub fn quick() -> Vec<Vec<u8>> {
    [mixed(), fasta(), records(80), vec![PROSE.to_vec(), long(), many_strings(), long_reads()]]
        .concat()
}
