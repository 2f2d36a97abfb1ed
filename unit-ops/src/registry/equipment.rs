//! Exchangers, compressors, decanters and connections in documents.

use process_quantity::{Dimension, Measure};
use serde_json::{Value, json};

use super::{About, Documented, Fields, Saver};
use crate::{
    Compressor, Decanter, Error, Expander, Export, HeatExchanger, Import, MultistageCompressor, Pipe,
    StreamFormat, Translator,
};

const EXACT: &[&str] = &["derivatives"];

impl Documented for HeatExchanger {
    const ABOUT: About = About::new(
        "heat/heat-exchanger",
        "Passes heat in counter-current, at a duty, an outlet temperature, a UA or a closest approach.",
    )
    .offering(EXACT)
    .costing(1e-4);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet("hot_inlet");
        fields.inlet("cold_inlet");
        fields.outlet("hot_outlet");
        fields.outlet("cold_outlet");
        let unit = fields.apply(Self::new(), "duty", Dimension::POWER, Self::duty);
        let unit = fields.apply(
            unit,
            "hot_outlet_temperature",
            Dimension::TEMPERATURE,
            Self::hot_outlet_temperature,
        );
        let unit = fields.apply(
            unit,
            "cold_outlet_temperature",
            Dimension::TEMPERATURE,
            Self::cold_outlet_temperature,
        );
        let unit = fields.apply(unit, "ua", Dimension::THERMAL_CONDUCTANCE, Self::ua);
        let unit = fields.apply(unit, "min_approach", Dimension::TEMPERATURE_DIFFERENCE, Self::min_approach);
        if fields.has("cold_mixture", "the name of a mixture") {
            unit.cold_medium(fields.medium("cold_mixture"))
        } else {
            unit
        }
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().parameters();
        if let Some(medium) = &self.cold_medium {
            saver.medium("cold_mixture", medium);
        }
    }
}

impl Fields<'_> {
    /// Calls a unit's builder method if a flag is `true`.
    fn switch<U>(&mut self, unit: U, key: &str, set: fn(U) -> U) -> U {
        if self.flag(key) == Some(true) { set(unit) } else { unit }
    }
}

impl Documented for Compressor {
    const ABOUT: About = About::new(
        "pressure/compressor",
        "Compresses to a pressure or with a shaft's power, at an isentropic or polytropic efficiency.",
    )
    .offering(EXACT);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet_and_outlet();
        let (driven, pressure) =
            (fields.optional_inlet("shaft"), fields.optional("pressure", Dimension::PRESSURE));
        let efficiency = fields.required("efficiency", Dimension::NONE);
        let unit = match pressure {
            None if driven => Self::driven(efficiency),
            None => Self::new(fields.required("pressure", Dimension::PRESSURE), efficiency),
            Some(pressure) => Self::new(pressure, efficiency),
        };
        if driven && pressure.is_some() {
            fields.problem("pressure", "too many specifications: give `pressure` or `shaft`, not both");
        }
        fields.switch(unit, "polytropic", Self::polytropic)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().parameters().set("polytropic", self.0.stage.polytropic.then_some(true));
    }
}

impl Documented for Expander {
    const ABOUT: About =
        About::new("pressure/expander", "Expands with an isentropic or polytropic efficiency.")
            .offering(EXACT);

    fn read(fields: &mut Fields<'_>) -> Self {
        let unit = super::basic::machine(fields, Self::new);
        fields.optional_outlet("shaft");
        fields.switch(unit, "polytropic", Self::polytropic)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().parameters().set("polytropic", self.0.stage.polytropic.then_some(true));
    }
}

impl Documented for MultistageCompressor {
    const ABOUT: About = About::new(
        "pressure/multistage-compressor",
        "Compresses in stages, with intercoolers and knock-out drums.",
    )
    .offering(EXACT)
    .costing(5e-5);

    fn read(fields: &mut Fields<'_>) -> Self {
        let (pressure, efficiency) =
            super::basic::machine(fields, |pressure, efficiency| (pressure, efficiency));
        fields.optional_outlet("condensate");
        let stages = fields.require("stages", "a whole number").count("stages").unwrap_or(1);
        let unit = fields.switch(Self::new(pressure, efficiency, stages), "polytropic", Self::polytropic);
        let unit = fields.apply(
            unit,
            "intercooler_temperature",
            Dimension::TEMPERATURE,
            Self::intercooler_temperature,
        );
        fields.apply(unit, "pressure_drop", Dimension::PRESSURE_DIFFERENCE, Self::pressure_drop)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver
            .ports()
            .set("stages", self.stages)
            .parameters()
            .set("polytropic", self.stage.polytropic.then_some(true));
    }
}

impl Documented for Decanter {
    const ABOUT: About = About::new("separation/decanter", "Separates two liquids in equilibrium.")
        .offering(&["derivatives", "liquid-liquid"]);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet("inlet");
        fields.outlet("light_liquid");
        fields.outlet("heavy_liquid");
        let unit = fields.apply(Self::new(), "temperature", Dimension::TEMPERATURE, Self::temperature);
        let unit = fields.apply(unit, "duty", Dimension::POWER, Self::duty);
        let unit = fields.apply(unit, "pressure", Dimension::PRESSURE, Self::pressure);
        let unit = fields.apply(unit, "pressure_drop", Dimension::PRESSURE_DIFFERENCE, Self::pressure_drop);
        fields.text("heavy_key").into_iter().fold(unit, Self::heavy_key)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().parameters().set("heavy_key", self.heavy_key.clone());
    }
}

impl Documented for Pipe {
    const ABOUT: About =
        About::new("connection/pipe", "Loses pressure and heat, as given or from its geometry.")
            .offering(EXACT)
            .costing(2e-4);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet_and_outlet();
        let pipe =
            fields.apply(Self::new(), "pressure_drop", Dimension::PRESSURE_DIFFERENCE, Self::pressure_drop);
        let pipe = fields.apply(pipe, "heat_loss", Dimension::POWER, Self::heat_loss);
        let pipe = fields.apply(pipe, "length", Dimension::LENGTH, Self::length);
        let pipe = fields.apply(pipe, "diameter", Dimension::LENGTH, Self::diameter);
        let pipe = fields.apply(pipe, "roughness", Dimension::LENGTH, Self::roughness);
        let pipe = fields.apply(pipe, "rise", Dimension::LENGTH, Self::rise);
        let coefficient = Dimension::HEAT_TRANSFER_COEFFICIENT;
        let pipe =
            fields.apply(pipe, "heat_transfer_coefficient", coefficient, Self::heat_transfer_coefficient);
        let pipe =
            fields.apply(pipe, "ambient_temperature", Dimension::TEMPERATURE, Self::ambient_temperature);
        fields.count("segments").into_iter().fold(pipe, Self::segments)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().parameters().set("segments", self.segments);
    }
}

impl Documented for Translator {
    const ABOUT: About =
        About::new("connection/translator", "Passes a stream to another mixture.").offering(EXACT);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet_and_outlet();
        let unit = Self::new(fields.medium("to"));
        let keeps_enthalpy = fields.choice("keep", &[("temperature", false), ("enthalpy", true)]);
        let unit = if keeps_enthalpy == Some(true) { unit.keep_enthalpy() } else { unit };
        let mappings = fields.list("mappings", |fields| {
            let from = fields.require("from", "a component's name").text("from").unwrap_or_default();
            fields.require("to", "a table of components, each with its share of the mass");
            (from, fields.named("to", Dimension::NONE))
        });
        mappings.into_iter().fold(unit, |unit, (from, to)| unit.mapping(from, to))
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().medium("to", &self.target).set("keep", self.keeps_enthalpy.then_some("enthalpy"));
        let mappings = self
            .mappings
            .iter()
            .map(|(from, to)| json!({ "from": from, "to": Value::from_iter(to.iter().cloned()) }));
        saver.set("mappings", (!self.mappings.is_empty()).then(|| Value::from_iter(mappings)));
    }
}

impl StreamFormat {
    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet_and_outlet();
        let [flow, pressure] = [("flow_unit", "mol/s"), ("pressure_unit", "Pa")]
            .map(|(key, si)| fields.text(key).unwrap_or_else(|| si.into()));
        let format = match (fields.text("temperature_unit"), fields.text("enthalpy_unit")) {
            (Some(temperature), None) => Self::tp(&flow, &temperature, &pressure),
            (None, Some(enthalpy)) => Self::hp(&flow, &enthalpy, &pressure),
            _ => Err(Error::setup("", "it needs one of `temperature_unit` and `enthalpy_unit`")),
        };
        if let Err(Error::Setup(problems)) = &format {
            problems.iter().for_each(|problem| fields.problem(&problem.key, problem));
        }
        let [flow, pressure, thermal] =
            [Dimension::MOLAR_FLOW, Dimension::PRESSURE, Dimension::TEMPERATURE].map(Measure::si);
        format.unwrap_or(Self { flow, pressure, thermal })
    }

    fn save(&self, saver: &mut Saver<'_>) {
        let thermal = if self.thermal.dimension() == Dimension::TEMPERATURE {
            "temperature_unit"
        } else {
            "enthalpy_unit"
        };
        saver.ports();
        for (key, measure) in
            [("flow_unit", &self.flow), ("pressure_unit", &self.pressure), (thermal, &self.thermal)]
        {
            saver.set(key, measure.to_string());
        }
    }
}

impl Documented for Export {
    const ABOUT: About =
        About::new("connection/export", "Turns material into numbers in given units of measure.")
            .offering(EXACT);

    fn read(fields: &mut Fields<'_>) -> Self {
        Self::new(StreamFormat::read(fields))
    }

    fn save(&self, saver: &mut Saver<'_>) {
        self.0.save(saver);
    }
}

impl Documented for Import {
    const ABOUT: About =
        About::new("connection/import", "Turns numbers in given units of measure into material.")
            .offering(EXACT);

    fn read(fields: &mut Fields<'_>) -> Self {
        Self::new(StreamFormat::read(fields))
    }

    fn save(&self, saver: &mut Saver<'_>) {
        self.0.save(saver);
    }
}
