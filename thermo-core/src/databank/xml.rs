//! Components from a ChemSep XML file.

use roxmltree::{Document, Node};

use super::record::{CONSTANTS, CURVES, Fit, Record, correlation};
use crate::component::formula;
use crate::{Component, Curve, Error};

impl Component {
    /// Reads every `<compound>` in the text of a ChemSep XML file, in ChemSep's units.
    ///
    /// Equation numbers other than those of [`Formula`](crate::Formula) count as absent. So does a structural
    /// formula that does not weigh the molar mass, and a fit for an optional property that is not positive.
    ///
    /// # Errors
    /// [`Error::InvalidComponent`] if the text is not such a file, or a compound's data are incomplete or impossible.
    pub fn from_chemsep_xml(text: &str) -> Result<Vec<Self>, Error> {
        let bad_file = |reason: String| Error::InvalidComponent { name: "ChemSep file".to_owned(), reason };
        let document = Document::parse(text).map_err(|error| bad_file(error.to_string()))?;
        let compounds = document.descendants().filter(|node| node.has_tag_name("compound"));
        let components: Vec<_> = compounds.map(component).collect::<Result<_, _>>()?;
        if components.is_empty() {
            return Err(bad_file("it has no <compound>".to_owned()));
        }
        Ok(components)
    }
}

fn component(compound: Node) -> Result<Component, Error> {
    let name = value(compound, "CompoundID").unwrap_or_default().to_lowercase();
    let invalid = |reason| Error::InvalidComponent { name: name.clone(), reason };
    let record = record(compound).map_err(invalid)?;
    let mut builder =
        record.fill(Component::builder(&name)).unifac_groups(unifac_groups(compound).unwrap_or_default());
    if let Some(cas) = value(compound, "CAS") {
        builder = builder.cas(cas);
    }
    let component = builder.without_faulty_options().build()?;
    let weighs_right = |atoms: &Vec<_>| {
        formula::molar_mass(atoms).is_none_or(|mass| (mass / component.molar_mass() - 1.0).abs() < 0.005)
    };
    match value(compound, "StructureFormula").and_then(formula::parse).filter(weighs_right) {
        Some(atoms) => component.to_builder().elements(atoms).build(),
        None => Ok(component),
    }
}

fn record(compound: Node) -> Result<Record, String> {
    let mut record = Record {
        constants: Default::default(),
        uniquac: [number(compound, "UniquacR")?, number(compound, "UniquacQ")?],
        curves: Default::default(),
    };
    for (constant, (tag, ..)) in record.constants.iter_mut().zip(CONSTANTS) {
        *constant = number(compound, tag)?;
    }
    for (curve, (tag, _)) in record.curves.iter_mut().zip(CURVES) {
        *curve = fit(compound, tag)?;
    }
    for (curve, second_choice) in
        [(Curve::VaporPressure, "AntoineVaporPressure"), (Curve::HeatCapacity, "RPPHeatCapacityCp")]
    {
        if record.curves[curve as usize].is_none() {
            record.curves[curve as usize] = fit(compound, second_choice)?;
        }
    }
    Ok(record)
}

fn fit(compound: Node, tag: &str) -> Result<Option<Fit>, String> {
    let Some(entry) = child(compound, tag) else { return Ok(None) };
    let mut fit = Fit::default();
    for (field, name) in fit.iter_mut().zip(["eqno", "A", "B", "C", "D", "E", "Tmin", "Tmax"]) {
        *field = number(entry, name).map_err(|reason| format!("in <{tag}>, {reason}"))?.unwrap_or(0.0);
    }
    Ok(correlation(fit, f64::NAN).map(|_| fit))
}

/// ChemSep's subgroups 10 to 70 are one higher than the published ones, and those from 120 are its own.
fn unifac_groups(compound: Node) -> Option<Vec<(u32, u32)>> {
    let groups = child(compound, "UnifacVLE")?.children().filter(Node::is_element);
    groups
        .map(|group| {
            let [own, count] = ["id", "value"].map(|name| group.attribute(name)?.parse::<u32>().ok());
            let own = own.filter(|own| *own < 120)?;
            Some((own - u32::from((10..=70).contains(&own)), count?))
        })
        .collect()
}

fn child<'a, 'text>(parent: Node<'a, 'text>, tag: &str) -> Option<Node<'a, 'text>> {
    parent.children().find(|node| node.has_tag_name(tag))
}

fn value<'a>(parent: Node<'a, '_>, tag: &str) -> Option<&'a str> {
    child(parent, tag)?.attribute("value").map(str::trim)
}

fn number(parent: Node, tag: &str) -> Result<Option<f64>, String> {
    let parse =
        |text: &str| text.parse().map_err(|_| format!("<{tag}> holds `{text}`, which is not a number"));
    value(parent, tag).map(parse).transpose()
}
