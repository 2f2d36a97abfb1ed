//! The tables of units and design specifications.

use flowsheet_solve::{Node, Role};
use process_quantity::Quantity;
use unit_ops::State;

use super::{Cell, Report, Table};

impl Report<'_> {
    /// The results of all units, and then a table for each profile: the vectors of one unit that share their labels.
    pub(super) fn unit_tables(&self) -> Vec<Table> {
        let mut results = Table::new("Units", ["Unit", "Result", "", "Value"], 3);
        let mut profiles = Vec::new();
        for (node, state) in self.solution.nodes().filter(|(node, _)| node.role() == Role::Unit) {
            for group in groups(node, state) {
                let [(quantity, values)] = group[..] else {
                    profiles.extend((!state.is_idle()).then(|| self.profile(node.name(), &group)));
                    continue;
                };
                for (entry, &value) in (0..).map_while(|index| quantity.entry(index)).zip(values) {
                    let labels = [node.name().into(), entry.name().into()];
                    results.rows.push([labels, self.measured(entry.dimension(), value)].concat());
                }
            }
        }
        [results].into_iter().chain(profiles).collect()
    }

    fn profile(&self, unit: &str, vectors: &[(&Quantity, &[f64])]) -> Table {
        let names = vectors.iter().map(|(quantity, _)| family_and_member(quantity).1);
        let title = match family_and_member(vectors[0].0).0 {
            Some(family) => format!("Profiles of {unit}: {family}"),
            None => format!("Profiles of {unit}"),
        };
        let mut table = Table::new(title, [""].into_iter().chain(names), 1);
        let measures: Vec<_> =
            vectors.iter().map(|(quantity, _)| self.system.measure(quantity.dimension())).collect();
        let symbols: Vec<_> = measures.iter().map(ToString::to_string).collect();
        if symbols.iter().any(|symbol| !symbol.is_empty()) {
            table.rows.push([String::new()].into_iter().chain(symbols).map(Cell::from).collect());
        }
        for (index, label) in vectors[0].0.labels().unwrap_or_default().iter().enumerate() {
            let values = vectors
                .iter()
                .zip(&measures)
                .map(|((_, values), measure)| measure.express(values[index]).into());
            table.rows.push([label.as_str().into()].into_iter().chain(values).collect());
        }
        table
    }

    pub(super) fn spec_table(&self) -> Table {
        let mut table = Table::new("Design specifications", ["Specification", "", "Path", "", "Value"], 4);
        let flowsheet = self.solution.flowsheet();
        for (name, spec) in flowsheet.specs() {
            for (role, path) in [("varies", &spec.vary), ("to meet", &spec.target)] {
                let Ok(measurement) = flowsheet.measurement(path) else { continue };
                let value = self.solution.read(&measurement).unwrap_or(f64::NAN);
                let labels = [name.as_str(), role, path].map(Cell::from);
                table
                    .rows
                    .push([&labels[..], &self.measured(measurement.quantity().dimension(), value)].concat());
            }
        }
        table
    }
}

/// A name such as `liquid_mole_fractions.propane` is that of one member of a family of vectors.
fn family_and_member(quantity: &Quantity) -> (Option<&str>, &str) {
    quantity.name().split_once('.').map_or((None, quantity.name()), |(family, member)| (Some(family), member))
}

/// A unit's results with their values. Vectors with the same labels and family are in one group, and every other
/// result is alone.
fn groups<'s>(node: &'s Node, state: &'s State) -> Vec<Vec<(&'s Quantity, &'s [f64])>> {
    let kind = |quantity: &'s Quantity| Some((family_and_member(quantity).0, quantity.labels()?));
    let mut groups: Vec<Vec<(&Quantity, &[f64])>> = Vec::new();
    for (quantity, places) in node.block().results().iter() {
        let (result, own) = ((quantity, &state.results()[places]), kind(quantity));
        match groups.iter_mut().find(|group| own.is_some() && kind(group[0].0) == own) {
            Some(group) => group.push(result),
            None => groups.push(vec![result]),
        }
    }
    groups
}
