//! Tells where the bytes of a block of records go.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::super::options::Options;
use super::row_group::{self, Account};
use crate::base::error::CodecError;
use crate::base::streams::StreamWriter;
use crate::engine::field_tree::plan::{
    Context, DictionaryKind, Feature, KeyFeature, Operand, Plan, Precision, Sum, depth_of,
};
use crate::engine::field_tree::qualities::TERMS;
use crate::model::effort::RecordsEffort;
use crate::transform::fields::{Field, Form, Layout, RecordKind, Sample, Split, split};

/// A column, or some other part of a payload.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct Part {
    pub name: String,
    #[cfg_attr(feature = "python", pyo3(item("type")))]
    pub form: &'static str,
    pub values: usize,
    pub bytes: f64,
    /// What its values are coded against.
    pub coding: String,
    /// The nested contexts of its tree, from the root; and those that only the mixer sees.
    pub tree: Vec<String>,
    pub beside: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Explanation {
    pub kind: RecordKind,
    /// The bytes and the rows that were looked at, and the bytes of their payload.
    pub len: usize,
    pub rows: usize,
    pub payload_len: usize,
    pub parts: Vec<Part>,
}

/// Codes the first row group of `block`, if it has one.
pub fn explain(
    block: &[u8],
    effort: &RecordsEffort,
    options: Options,
) -> Result<Option<Explanation>, CodecError> {
    let sample = Sample::of(block, options.cancel)?.with_names();
    let Some(split) = split(block, &sample, options.cancel)? else {
        return Ok(None);
    };
    let (kind, len, names, layout) =
        (split.kind, split.len, distinct_names(&split), split.fields.layout.clone());
    let run_lengths = |field: &Field| match field.form {
        Form::Bases | Form::Qualities => split.fields.values(field).iter().sum::<i64>() as f64,
        _ => 0.0,
    };
    let runs: Vec<_> = layout.fields.iter().map(run_lengths).collect();
    let mut writer = StreamWriter::default();
    Ok(row_group::write(&mut writer, split, effort, true, len, options)?.map(|account| {
        let mut parts = parts(&layout, &names, &runs, &account);
        let bytes = writer.len() as f64 - parts.iter().map(|part| part.bytes).sum::<f64>();
        parts.push(Part {
            name: "(layout and plans)".into(),
            form: "none",
            bytes,
            ..Part::default()
        });
        Explanation { kind, len, rows: layout.fields[0].visits, payload_len: writer.len(), parts }
    }))
}

/// Of the fields that share a name, the commonest keeps it and the others are numbered.
fn distinct_names(split: &Split) -> Vec<String> {
    let (mut names, mut uses) = (split.names.clone(), FxHashMap::default());
    let mut order: Vec<_> = (0..names.len()).collect();
    order.sort_by_key(|&field| (field == 0, Reverse(split.fields.layout.fields[field].visits)));
    for field in order {
        let count = uses.entry(&split.names[field]).and_modify(|count| *count += 1).or_insert(1);
        if *count > 1 {
            names[field] += &format!(" ({count})");
        }
    }
    names
}

/// `runs` has the bases or qualities of each field.
fn parts(layout: &Layout, names: &[String], runs: &[f64], account: &Account) -> Vec<Part> {
    // The strings are coded as one text, whose bytes are shared out by length.
    let (mut strings, text_rate) =
        (vec![0.0; names.len()], account.text.1 as f64 / account.text.0 as f64);
    let mut sources = vec![&[][..]; names.len()];
    for share in &account.strings {
        strings[share.field] = share.text_len as f64 * text_rate + share.packed_len as f64;
        sources[share.field] = &share.sources;
    }
    let mut parts = Vec::new();
    for (index, field) in layout.fields.iter().enumerate() {
        let part = |column: usize, form| {
            let part = Names { names, plan: &account.plans[column] }
                .part(column, account.columns[column] / 8.0);
            Part { values: field.visits, form, ..part }
        };
        if !field.values.is_empty() {
            let mut values = part(2 * index, field.form.name());
            values.bytes += strings[index];
            if !sources[index].is_empty() {
                let sources: Vec<_> =
                    sources[index].iter().map(|&source| &names[source][..]).collect();
                let or = if values.coding.is_empty() { "" } else { ", or " };
                values.coding += &format!("{or}text with {}", sources.join(" & "));
            }
            if runs[index] > 0.0 {
                let alike =
                    layout.fields.iter().zip(runs).filter(|(other, _)| other.form == field.form);
                let plan = account.quality_plan.as_ref().filter(|_| field.form == Form::Qualities);
                let bytes = if plan.is_some() { account.qualities } else { account.bases };
                values.bytes += bytes as f64 * runs[index] / alike.map(|(_, run)| run).sum::<f64>();
                values.coding.clear();
                let contexts = plan.map_or(&[][..], |plan| &plan.contexts);
                (values.tree, values.beside) = contexts_of(contexts, |&term| TERMS[term].into());
            }
            parts.push(values);
        }
        parts.extend((!field.choices.is_empty()).then(|| part(2 * index + 1, "choice")));
    }
    parts
}

fn contexts_of<T>(
    contexts: &[Context<T>],
    name: impl Fn(&T) -> String,
) -> (Vec<String>, Vec<String>) {
    let mut whole: Vec<String> = Vec::new();
    for context in contexts {
        let parent = context.parent.checked_sub(1).map(|parent| whole[parent].clone() + " & ");
        whole.push(parent.unwrap_or_default() + &name(&context.term));
    }
    let depth = depth_of(contexts);
    (contexts[..depth].iter().map(|context| name(&context.term)).collect(), whole.split_off(depth))
}

/// Puts a plan into words.
struct Names<'a> {
    names: &'a [String],
    plan: &'a Plan,
}

impl Names<'_> {
    fn part(&self, column: usize, bytes: f64) -> Part {
        let plan = self.plan;
        let mut steps: Vec<_> =
            plan.guesses.iter().map(|sum| format!("= {}", self.sum(sum))).collect();
        steps.extend(match plan.dictionary {
            _ if plan.is_constant => Some("constant".into()),
            DictionaryKind::Recent(_) => Some("recent values".into()),
            DictionaryKind::All => Some("known values".into()),
            DictionaryKind::Strings => None,
        });
        steps.extend(
            (!plan.base.addends.is_empty()).then(|| format!("near {}", self.sum(&plan.base))),
        );
        let (tree, beside) = contexts_of(&plan.contexts, |&(operand, precision)| {
            format!(
                "{}{}",
                if precision == Precision::Exact { "" } else { "~" },
                self.operand(operand)
            )
        });
        Part {
            name: self.column(column),
            bytes,
            coding: steps.join(", or "),
            tree,
            beside,
            ..Part::default()
        }
    }

    fn column(&self, column: usize) -> String {
        match column {
            0 => "template".into(),
            1 => "(start of row)".into(),
            _ if column.is_multiple_of(2) => self.names[column / 2].clone(),
            _ => format!("(after {})", self.names[column / 2]),
        }
    }

    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::PlaceInRow => "place in row".into(),
            Operand::Row => "row".into(),
            Operand::Lagged => format!("{} values back", self.plan.lag),
            Operand::Template => "template so far".into(),
            Operand::Fitted => format!("fit({})", self.fit()),
            Operand::ByKey(lookup, memory) => {
                let lookup = self.plan.lookups[lookup];
                let key: Vec<_> =
                    lookup.key.operands().map(|operand| self.operand(operand)).collect();
                let found = format!("{} by {}", self.column(lookup.column), key.join(" & "));
                match memory {
                    KeyFeature::Value | KeyFeature::Number => format!("({found})"),
                    KeyFeature::Change => format!("change({found})"),
                    KeyFeature::Streak => format!("streak({found})"),
                    KeyFeature::ShortHistory => format!("last3({found})"),
                    KeyFeature::History => format!("last10({found})"),
                }
            }
            Operand::Column(column, feature) => {
                let name = self.column(column);
                match feature {
                    Feature::Value | Feature::Number => name,
                    Feature::Before => format!("{name}[-2]"),
                    Feature::Older => format!("{name}[-3]"),
                    Feature::Change => format!("change({name})"),
                    Feature::Residual => format!("residual({name})"),
                }
            }
        }
    }

    /// Without the weights, which are in the units of the cells.
    fn fit(&self) -> String {
        let factor = |&(operand, divides): &(Operand, bool)| {
            format!(" {} {}", if divides { '/' } else { '*' }, self.operand(operand))
        };
        let monomials = self.plan.fit.iter().filter(|monomial| !monomial.factors.is_empty());
        let products = monomials.map(|monomial| monomial.factors.iter().map(factor).collect());
        let products: Vec<String> = products.collect();
        products.iter().map(|name| name.trim_start_matches(" * ")).collect::<Vec<_>>().join(", ")
    }

    fn sum(&self, sum: &Sum) -> String {
        let signed = |&(operand, minus): &(Operand, bool)| {
            format!(" {} {}", if minus { '-' } else { '+' }, self.operand(operand))
        };
        sum.addends.iter().map(signed).collect::<String>().trim_start_matches(" + ").into()
    }
}
