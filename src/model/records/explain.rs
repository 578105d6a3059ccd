//! Tells where the bytes of a block of records go.

use super::super::options::Options;
use super::batch::{self, Account};
use super::profile::Profile;
use crate::base::error::CodecError;
use crate::base::streams::StreamWriter;
use crate::engine::field_tree::plan::{
    Aspect, Context, Grain, Listing, Memory, Plan, Source, Sum, depth_of,
};
use crate::engine::field_tree::qualities::TERMS;
use crate::transform::fields::{Field, Form, Layout, RecordKind, Sample, split};

/// A column, or some other part of a payload.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Part {
    pub name: String,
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

/// Codes the first batch of `block`, if it has one.
pub fn explain(
    block: &[u8],
    profile: &Profile,
    options: Options,
) -> Result<Option<Explanation>, CodecError> {
    let Some(split) = split(block, &Sample::of(block, options.cancel)?, options.cancel)? else {
        return Ok(None);
    };
    let (kind, len, names, layout) =
        (split.kind, split.len, split.names.clone(), split.fields.layout.clone());
    let run_lengths = |field: &Field| match field.form {
        Form::Bases | Form::Qualities => split.fields.values(field).iter().sum::<i64>() as f64,
        _ => 0.0,
    };
    let runs: Vec<_> = layout.fields.iter().map(run_lengths).collect();
    let mut writer = StreamWriter::default();
    Ok(batch::write(&mut writer, split, profile, true, len, options)?.map(|account| {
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

/// `runs` has the bases or qualities of each field.
fn parts(layout: &Layout, names: &[String], runs: &[f64], account: &Account) -> Vec<Part> {
    // The strings are coded as one text, whose bytes are shared out by length.
    let (mut strings, text_rate) =
        (vec![0.0; names.len()], account.text.1 as f64 / account.text.0 as f64);
    let mut lenders = vec![&[][..]; names.len()];
    for share in &account.strings {
        strings[share.field] = share.text_len as f64 * text_rate + share.packed_len as f64;
        lenders[share.field] = &share.lenders;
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
            if !lenders[index].is_empty() {
                let lenders: Vec<_> =
                    lenders[index].iter().map(|&lender| &names[lender][..]).collect();
                let or = if values.coding.is_empty() { "" } else { ", or " };
                values.coding += &format!("{or}text with {}", lenders.join(" & "));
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
        steps.extend(match plan.listing {
            _ if plan.is_constant => Some("constant".into()),
            Listing::Recent(_) => Some("recent values".into()),
            Listing::All => Some("known values".into()),
            Listing::Strings => None,
        });
        steps.extend(
            (!plan.base.addends.is_empty()).then(|| format!("near {}", self.sum(&plan.base))),
        );
        let (tree, beside) = contexts_of(&plan.contexts, |&(source, grain)| {
            format!("{}{}", if grain == Grain::Exact { "" } else { "~" }, self.source(source))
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

    fn source(&self, source: Source) -> String {
        match source {
            Source::Turn => "place in row".into(),
            Source::Row => "row".into(),
            Source::Template => "template so far".into(),
            Source::Fitted => format!("fit({})", self.fit()),
            Source::Recalled(recall, memory) => {
                let recall = self.plan.recalls[recall];
                let key: Vec<_> = recall.key.sources().map(|source| self.source(source)).collect();
                let found = format!("{} by {}", self.column(recall.column), key.join(" & "));
                match memory {
                    Memory::Value | Memory::Number => format!("({found})"),
                    Memory::Change => format!("change({found})"),
                    Memory::Streak => format!("streak({found})"),
                    Memory::ShortTrail => format!("last3({found})"),
                    Memory::Trail => format!("last10({found})"),
                }
            }
            Source::Column(column, aspect) => {
                let name = self.column(column);
                match aspect {
                    Aspect::Value | Aspect::Number => name,
                    Aspect::Before => format!("{name}[-2]"),
                    Aspect::Older => format!("{name}[-3]"),
                    Aspect::Change => format!("change({name})"),
                    Aspect::Residual => format!("residual({name})"),
                }
            }
        }
    }

    /// Without the weights, which are in the units of the cells.
    fn fit(&self) -> String {
        let factor = |&(source, divides): &(Source, bool)| {
            format!(" {} {}", if divides { '/' } else { '*' }, self.source(source))
        };
        let monomials = self.plan.fit.iter().filter(|monomial| !monomial.factors.is_empty());
        let products = monomials.map(|monomial| monomial.factors.iter().map(factor).collect());
        let products: Vec<String> = products.collect();
        products.iter().map(|name| name.trim_start_matches(" * ")).collect::<Vec<_>>().join(", ")
    }

    fn sum(&self, sum: &Sum) -> String {
        let signed = |&(source, minus): &(Source, bool)| {
            format!(" {} {}", if minus { '-' } else { '+' }, self.source(source))
        };
        sum.addends.iter().map(signed).collect::<String>().trim_start_matches(" + ").into()
    }
}
