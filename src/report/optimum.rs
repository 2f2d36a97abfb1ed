//! An optimum as a table and as JSON.

use flowsheet_solve::{Level, Optimum};
use process_quantity::Dimension;
use serde_json::{Value, json};

use super::{Cell, Report, Table};

impl Report<'_> {
    /// The objective, the variables and the constraints of an optimum, in this report's units of measure.
    ///
    /// The last column is the change of the objective for each unit that an active bound is raised.
    pub fn optimum_table(&self, optimum: &Optimum) -> Table {
        let headings = ["", "Quantity", "", "Value", "Lower", "Upper", "Price of the bound"];
        let mut table = Table::new("Optimum", headings, 3);
        let measure = |level: &Level| self.system.measure(level.dimension.unwrap_or(Dimension::NONE));
        let size = |level: &Level| measure(level).to_si(1.0) - measure(level).to_si(0.0);
        let groups = [
            ("objective", std::slice::from_ref(optimum.objective())),
            ("variable", optimum.variables()),
            ("constraint", optimum.constraints()),
        ];
        for (role, level) in
            groups.into_iter().flat_map(|(role, all)| all.iter().map(move |level| (role, level)))
        {
            let price = level.multiplier * size(level) / size(optimum.objective());
            let labels = [role.into(), level.name.clone(), measure(level).to_string()].map(Cell::Text);
            let values =
                [level.value, level.bounds[0], level.bounds[1]].map(|value| measure(level).express(value));
            let numbers = values.into_iter().chain([if price == 0.0 { f64::NAN } else { price }]);
            table.rows.push(labels.into_iter().chain(numbers.map(Cell::Number)).collect());
        }
        table
    }

    /// An optimum without its solution, in SI. `docs/equation-oriented.md` describes the keys.
    pub fn optimum_to_json(optimum: &Optimum) -> Value {
        let levels = |all: &[Level]| -> Value {
            let entry = |Level { name, value, bounds: [lower, upper], multiplier, .. }: &Level| json!({ "name": name, "value": value, "lower": lower, "upper": upper, "multiplier": multiplier });
            all.iter().map(entry).collect()
        };
        json!({
            "objective": { "name": optimum.objective().name, "value": optimum.objective().value },
            "variables": levels(optimum.variables()),
            "constraints": levels(optimum.constraints()),
            "iterations": optimum.search().iterations(),
            "evaluations": optimum.search().evaluations(),
            "kkt_residual": optimum.search().kkt_residual(),
        })
    }
}
