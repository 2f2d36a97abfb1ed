//! Models of one's own, from one energy function. Dual numbers give every derivative.

mod activity;
mod equation_of_state;

use std::fmt;
use std::sync::Arc;

use activity::CustomExcess;
pub use activity::ExcessGibbs;
use equation_of_state::CustomEquation;
pub use equation_of_state::ResidualHelmholtz;

use num_dual::{Dual64, HyperDual64};

use crate::activity::Excess;
use crate::{Component, Error, Mixture, MixtureBuilder, Model, PhaseModel, Scalar};

type Maker<T> = Arc<dyn Fn(&[Component]) -> Result<T, Error> + Send + Sync>;

/// Makes a user's model for a list of components. It is equal only to its clones.
#[derive(Clone)]
pub(crate) enum Custom {
    Whole(Maker<Arc<dyn PhaseModel>>),
    Excess(Maker<Box<dyn Excess>>),
}

impl PartialEq for Custom {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Whole(a), Self::Whole(b)) => Arc::ptr_eq(a, b),
            (Self::Excess(a), Self::Excess(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Custom")
    }
}

impl Mixture {
    /// Starts a mixture with an equation of state of one's own, which `make` sets up for the fluid components.
    pub fn with_equation_of_state<E: ResidualHelmholtz>(
        make: impl Fn(&[Component]) -> Result<E, Error> + Send + Sync + 'static,
    ) -> MixtureBuilder {
        Self::with_phase_model(move |components| CustomEquation::new(components, &make))
    }

    /// Starts a mixture with an activity model of one's own, which `make` sets up for the fluid components. It has the
    /// options and the rule for light gases of the built-in ones.
    pub fn with_activity_model<G: ExcessGibbs>(
        make: impl Fn(&[Component]) -> Result<G, Error> + Send + Sync + 'static,
    ) -> MixtureBuilder {
        Self::with_custom(Custom::Excess(Arc::new(move |components| {
            Ok(Box::new(CustomExcess::new(components, &make)?))
        })))
    }

    /// Starts a mixture with a model whose derivatives are written by hand, which `make` sets up for all components.
    pub fn with_phase_model<M: PhaseModel + 'static>(
        make: impl Fn(&[Component]) -> Result<M, Error> + Send + Sync + 'static,
    ) -> MixtureBuilder {
        Self::with_custom(Custom::Whole(Arc::new(move |components| Ok(Arc::new(make(components)?)))))
    }

    fn with_custom(custom: Custom) -> MixtureBuilder {
        let mut builder = Self::builder(Model::Custom);
        builder.settings.custom = Some(custom);
        builder
    }
}

/// A function of some state variables followed by the amounts of the fluid components.
trait Energy {
    fn at<D: Scalar>(&self, variables: &[D]) -> D;
}

/// Differentiates an [`Energy`] at one point.
struct Differentiator<'a, E> {
    energy: &'a E,
    first: Vec<Dual64>,
    second: Vec<HyperDual64>,
}

impl<'a, E: Energy> Differentiator<'a, E> {
    fn new(energy: &'a E, variables: impl Iterator<Item = f64>) -> Self {
        Self { energy, first: variables.map(Dual64::from).collect(), second: Vec::new() }
    }

    /// The derivative in variable `i`.
    fn first(&mut self, i: usize) -> f64 {
        self.first[i].eps = 1.0;
        let derivative = self.energy.at(&self.first).eps;
        self.first[i].eps = 0.0;
        derivative
    }

    /// The derivatives in variable `i`, in `j`, and in both.
    fn second(&mut self, i: usize, j: usize) -> HyperDual64 {
        self.second.clear();
        self.second.extend(self.first.iter().map(|variable| HyperDual64::from(variable.re)));
        (self.second[i].eps1, self.second[j].eps2) = (1.0, 1.0);
        self.energy.at(&self.second)
    }

    /// Fills a matrix over all `n` components with `entry` of each pair of `places` and its second derivative. The
    /// amounts start at the variable `offset`.
    fn fill_hessian(
        &mut self,
        places: &[usize],
        offset: usize,
        matrix: &mut [f64],
        entry: impl Fn(usize, usize, f64) -> f64,
    ) {
        let n = matrix.len().isqrt();
        matrix.fill(0.0);
        for (a, &i) in places.iter().enumerate() {
            for (b, &j) in places[..=a].iter().enumerate() {
                let value = entry(i, j, self.second(offset + a, offset + b).eps1eps2);
                (matrix[i * n + j], matrix[j * n + i]) = (value, value);
            }
        }
    }
}

/// The places and the components that are not inert solids, which are all that a user's model sees.
fn fluids(components: &[Component]) -> (Vec<usize>, Vec<Component>) {
    components.iter().cloned().enumerate().filter(|entry| !entry.1.is_solid()).unzip()
}
