//! Fits the constants of a mixing configuration, or measures what its tree and its FSM are worth.
//!
//! `cargo run --release --example fit_mixing -- fit|parts CONFIG FILE...`

use std::error::Error;

use ctxtree::base::cancel::Cancel;
use ctxtree::engine::mixing::config::{Config, Constants, ContextSpec};
use ctxtree::model::bytes::{ByteModel, configs};
use ctxtree::model::classify::Classified;
use ctxtree::model::words::{self, WordModel};
use ctxtree::model::{Codec, Options};

const USAGE: &str = "usage: fit_mixing fit|parts text[-9]|binary[-9]|prose[-9]|markup FILE...";
/// One pass over the constants for each of these factors.
const STEPS: [f64; 2] = [1.5, 1.2];
/// Smaller gains are noise on the files at hand.
const LEAST_GAIN: f64 = 3e-5;

struct Trial {
    is_words: bool,
    files: Vec<Vec<u8>>,
}

impl Trial {
    /// The geometric mean over the files.
    fn bits_per_byte(&self, config: &Config) -> f64 {
        let cancel = Cancel::default();
        let log_rate = |file: &Vec<u8>| {
            let payload = if self.is_words {
                let model = WordModel {
                    prose: config,
                    markup: Some(config),
                    min_bytes_per_entry: 0,
                    ..words::configs::DEFAULT
                };
                model
                    .encode(&Classified::of(file), Options::new(&cancel))
                    .map(|words| words.expect("long text"))
            } else {
                ByteModel { text: config, binary: config }.payload(&Classified::of(file), &cancel)
            };
            (8.0 * payload.expect("enough memory").len() as f64 / file.len() as f64).ln()
        };
        (self.files.iter().map(log_rate).sum::<f64>() / self.files.len() as f64).exp()
    }
}

/// The numbers of a configuration that can be fitted.
#[derive(Clone, Debug)]
struct Draft {
    contexts: Vec<ContextSpec>,
    constants: Constants,
}

impl Draft {
    fn applied<'a>(&'a self, config: &Config<'a>) -> Config<'a> {
        Config { contexts: &self.contexts, constants: self.constants, ..*config }
    }

    /// Each number with its greatest size. Zeros stay zero, since steps are factors.
    fn numbers(&mut self) -> Vec<(&mut i16, i16)> {
        let c = &mut self.constants;
        let rates =
            [&mut c.nibble_rate, &mut c.selected_rate, &mut c.shared_rate, &mut c.prior_rate];
        let others = [
            &mut c.switch_rate,
            &mut c.confidence_rate,
            &mut c.decay_rate,
            &mut c.bias,
            &mut c.guess,
        ];
        let schedule = [&mut c.confidence, &mut c.early_boost, &mut c.early_span, &mut c.boost];
        let bytes = [&mut c.tree_weight, &mut c.estimate_weight]
            .into_iter()
            .chain(c.node_rates.iter_mut().chain(&mut c.estimates))
            .chain(self.contexts.iter_mut().flat_map(|s| [&mut s.weight, &mut s.rate_floor]));
        (rates.into_iter().chain(others).map(|number| (number, i16::MAX)))
            .chain(schedule.map(|number| (number, 1500)))
            .chain(bytes.map(|number| (number, 127)))
            .collect()
    }

    fn scaled(&self, index: usize, factor: f64) -> Self {
        let mut draft = self.clone();
        let (number, most) = draft.numbers().swap_remove(index);
        let size = f64::from(number.abs()) * factor;
        let size = if factor > 1.0 { size.ceil() } else { size.floor() };
        *number = number.signum() * (size as i16).clamp(1, most);
        draft
    }
}

/// Coordinate descent.
fn fit(trial: &Trial, config: &Config) {
    let mut draft = Draft { contexts: config.contexts.to_vec(), constants: config.constants };
    let mut best = trial.bits_per_byte(config);
    for step in STEPS {
        for index in 0..draft.numbers().len() {
            for factor in [step, 1.0 / step] {
                loop {
                    let next = draft.scaled(index, factor);
                    let rate = trial.bits_per_byte(&next.applied(config));
                    if rate > best * (1.0 - LEAST_GAIN) {
                        break;
                    }
                    (draft, best) = (next, rate);
                }
            }
        }
        eprintln!("{best:.4} bits/byte");
    }
    draft.contexts.iter().for_each(|spec| println!("{spec:?}"));
    println!("{:?}", draft.constants);
}

fn show_parts(trial: &Trial, config: &Config) {
    let whole = trial.bits_per_byte(config);
    println!("{:<28}{whole:.4} bits/byte", "whole model");
    let show = |name: &str, rate: f64| {
        println!("{name:<28}{rate:.4} ({:+.1}%)", 100.0 * (rate / whole - 1.0))
    };
    show("CTW off", trial.bits_per_byte(&config.without_tree()));
    show(
        "CTW off, every order mixed",
        trial.bits_per_byte(&Config { unmixed: 0, ..config.without_tree() }),
    );
    let at_each_rate =
        [3, 6, 12, 24, 48, 96].map(|rate| trial.bits_per_byte(&config.without_fsm(rate)));
    show("FSM off, best single rate", at_each_rate.into_iter().fold(f64::INFINITY, f64::min));
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [action, name, paths @ ..] = &arguments[..] else { Err(USAGE)? };
    let config = match name.as_str() {
        "text" => configs::DEFAULT.text,
        "binary" => configs::DEFAULT.binary,
        "prose" => words::configs::DEFAULT.prose,
        "markup" => &words::configs::DEFAULT_MARKUP,
        "text-9" => configs::STRONGEST.text,
        "binary-9" => configs::STRONGEST.binary,
        "prose-9" => words::configs::STRONGEST.prose,
        _ => Err(USAGE)?,
    };
    let files = paths.iter().map(std::fs::read).collect::<Result<_, _>>()?;
    let trial = Trial { is_words: name.starts_with("prose") || name == "markup", files };
    match action.as_str() {
        "fit" if !paths.is_empty() => fit(&trial, config),
        "parts" if !paths.is_empty() => show_parts(&trial, config),
        _ => Err(USAGE)?,
    }
    Ok(())
}
