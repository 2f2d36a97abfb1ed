//! The basic units in documents.

use process_quantity::Dimension;
use serde_json::{Value, json};

use super::{About, Documented, Fields, Saver};
use crate::{
    Characteristic, ComponentSeparator, Controller, ConversionReactor, Flash, Heater, Mixer, Pump, Reaction,
    Splitter, Unit, Valve,
};

const EXACT: &[&str] = &["derivatives"];

impl Fields<'_> {
    /// Passes a value to a unit's builder method, if it is given.
    pub fn apply<U>(&mut self, unit: U, key: &str, dimension: Dimension, set: impl FnOnce(U, f64) -> U) -> U {
        match self.optional(key, dimension) {
            Some(value) => set(unit, value),
            None => unit,
        }
    }

    /// Reads the ports `inlet` and `outlet`.
    pub(crate) fn inlet_and_outlet(&mut self) {
        self.inlet("inlet");
        self.outlet("outlet");
    }

    /// Reads the `stoichiometry` of a reaction.
    pub(crate) fn reaction(&mut self) -> Reaction {
        self.require("stoichiometry", "a table of components, each with its coefficient");
        Reaction::new(self.named("stoichiometry", Dimension::NONE))
    }
}

impl Reaction {
    /// The `stoichiometry` as a document has it.
    pub(crate) fn to_value(&self) -> Value {
        self.stoichiometry().iter().cloned().collect()
    }
}

impl Documented for Mixer {
    const ABOUT: About =
        About::new("flow/mixer", "Mixes streams adiabatically.").offering(EXACT).costing(1e-7);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlets("inlets");
        fields.outlet("outlet");
        fields.apply(Self::new(), "pressure", Dimension::PRESSURE, Self::pressure)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().parameters();
    }
}

impl Documented for Splitter {
    const ABOUT: About = About::new("flow/splitter", "Divides a stream by fractions that sum to 1.")
        .offering(EXACT)
        .costing(1e-7);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet("inlet");
        let outlets = fields.outlets("outlets");
        fields.require("fractions", "a list of one fraction per outlet");
        Self::new(fields.values("fractions", Dimension::NONE).unwrap_or_else(|| vec![f64::NAN; outlets]))
    }

    fn save(&self, saver: &mut Saver<'_>) {
        let fractions = self.effective_parameters(saver.current());
        saver.ports().set("fractions", fractions);
    }
}

impl Documented for Flash {
    const ABOUT: About = About::new(
        "separation/flash",
        "Separates phases in equilibrium, at two of temperature, pressure, duty and vapor fraction.",
    )
    .offering(&["derivatives", "vapor-liquid", "three-phase"]);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet("inlet");
        fields.outlet("vapor");
        fields.outlet("liquid");
        fields.optional_outlet("heavy_liquid");
        let drum = fields.apply(Self::new(), "temperature", Dimension::TEMPERATURE, Self::temperature);
        let drum = fields.apply(drum, "pressure", Dimension::PRESSURE, Self::pressure);
        let drum = fields.apply(drum, "duty", Dimension::POWER, Self::duty);
        let drum = fields.apply(drum, "vapor_fraction", Dimension::NONE, Self::vapor_fraction);
        let drum = fields.apply(drum, "volume", Dimension::VOLUME, Self::volume);
        fields.apply(drum, "level", Dimension::NONE, Self::level)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().parameters().set("volume", self.holdup.volume).set("level", self.holdup.level);
    }
}

impl Documented for ComponentSeparator {
    const ABOUT: About =
        About::new("separation/component-separator", "Sends given shares of the components to the top.")
            .offering(EXACT);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet("inlet");
        fields.outlet("top");
        fields.outlet("bottom");
        fields.require("recoveries", "a table of components, each with its share to the top");
        Self::new(fields.named("recoveries", Dimension::NONE))
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().parameters();
    }
}

impl Documented for Heater {
    const ABOUT: About =
        About::new("heat/heater", "Heats or cools to one of temperature, duty and vapor fraction.")
            .offering(EXACT);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet_and_outlet();
        fields.optional_inlet("heat_inlet");
        fields.optional_outlet("heat_outlet");
        let heater = fields.apply(Self::new(), "temperature", Dimension::TEMPERATURE, Self::temperature);
        let heater = fields.apply(heater, "duty", Dimension::POWER, Self::duty);
        let heater = fields.apply(heater, "vapor_fraction", Dimension::NONE, Self::vapor_fraction);
        let heater = fields.apply(heater, "pressure", Dimension::PRESSURE, Self::pressure);
        let heater = fields.apply(heater, "volume", Dimension::VOLUME, Self::volume);
        fields.apply(heater, "pressure_drop", Dimension::PRESSURE_DIFFERENCE, Self::pressure_drop)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().parameters().set("volume", self.holdup.0);
    }
}

impl Documented for Valve {
    const ABOUT: About = About::new("pressure/valve", "Lowers the pressure at constant enthalpy.")
        .offering(EXACT)
        .costing(1e-7);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet_and_outlet();
        let mut valve = Self::new(fields.required("pressure", Dimension::PRESSURE));
        valve.trim.characteristic = fields.choice("characteristic", &Characteristic::NAMES);
        fields.apply(valve, "opening", Dimension::NONE, Self::opening)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        let characteristic = self.trim.characteristic.map(Characteristic::name);
        saver.ports().parameters().set("characteristic", characteristic).set("opening", self.trim.opening);
    }
}

pub(super) fn machine<U>(fields: &mut Fields<'_>, new: fn(f64, f64) -> U) -> U {
    fields.inlet_and_outlet();
    new(fields.required("pressure", Dimension::PRESSURE), fields.required("efficiency", Dimension::NONE))
}

impl Documented for Pump {
    const ABOUT: About = About::new("pressure/pump", "Raises the pressure of a liquid.").offering(EXACT);

    fn read(fields: &mut Fields<'_>) -> Self {
        machine(fields, Self::new)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().parameters();
    }
}

impl Documented for ConversionReactor {
    const ABOUT: About = About::new(
        "reaction/conversion-reactor",
        "Applies reactions in order, each to a conversion of its key, at a temperature or a duty.",
    )
    .offering(EXACT);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet_and_outlet();
        let reactions = fields.require("reactions", "a list of tables").list("reactions", |fields| {
            let reaction = fields.reaction();
            let key = fields.require("key", "a reactant's name").text("key").unwrap_or_default();
            (reaction, key, fields.required("conversion", Dimension::NONE))
        });
        let add = |reactor: Self, (reaction, key, conversion)| reactor.reaction(reaction, key, conversion);
        let reactor = reactions.into_iter().fold(Self::new(), add);
        let reactor = fields.apply(reactor, "temperature", Dimension::TEMPERATURE, Self::temperature);
        let reactor = fields.apply(reactor, "duty", Dimension::POWER, Self::duty);
        fields.apply(reactor, "pressure_drop", Dimension::PRESSURE_DIFFERENCE, Self::pressure_drop)
    }

    fn save(&self, saver: &mut Saver<'_>) {
        let reactions = self.reactions.iter().zip(saver.current().values()).map(|((reaction, key, _), share)| {
            json!({ "stoichiometry": reaction.to_value(), "key": key, "conversion": share })
        });
        saver.ports().set("reactions", Value::from_iter(reactions)).parameters().remove("conversions");
    }
}

impl Documented for Controller {
    const ABOUT: About = About::new("signal/controller", "Gives `bias + gain * (setpoint - measurement)`.")
        .offering(EXACT)
        .costing(1e-7);

    fn read(fields: &mut Fields<'_>) -> Self {
        fields.inlet("measurement");
        fields.outlet("output");
        let [measured, manipulated] = ["measured", "manipulated"]
            .map(|key| fields.require(key, "a unit of measure").dimension(key).unwrap_or_default());
        let controller = Self::new(measured, manipulated, fields.required("gain", manipulated / measured));
        let controller = fields.apply(controller, "setpoint", measured, Self::setpoint);
        let controller = fields.apply(controller, "bias", manipulated, Self::bias);
        controller.between(
            fields.optional("min", manipulated).unwrap_or(f64::NEG_INFINITY),
            fields.optional("max", manipulated).unwrap_or(f64::INFINITY),
        )
    }

    fn save(&self, saver: &mut Saver<'_>) {
        saver.ports().dimension("measured", self.measured).dimension("manipulated", self.manipulated);
        // A limit that is infinite is left out.
        saver.parameters().set("min", self.limits.0).set("max", self.limits.1);
    }
}
