//! A simulation as a table and as a chart.

use flowsheet_solve::Trajectory;
use plotters::prelude::*;
use process_quantity::MeasureSystem;

use super::{Cell, Table, printable};

/// The size of one panel of a chart, in pixels.
const PANEL: (u32, u32) = (480, 200);
const LINE: RGBColor = RGBColor(31, 95, 168);

/// The trends of a simulation, by default in metric units.
#[derive(Debug, Clone, Copy)]
pub struct Trends<'t> {
    trajectory: &'t Trajectory,
    system: MeasureSystem,
}

impl<'t> Trends<'t> {
    /// The trends of a trajectory.
    pub fn new(trajectory: &'t Trajectory) -> Self {
        Self { trajectory, system: MeasureSystem::Metric }
    }

    /// Sets the units of measure.
    #[must_use]
    pub fn measures(self, system: MeasureSystem) -> Self {
        Self { system, ..self }
    }

    /// Each recorded path with its unit of measure, and its values in that.
    fn series(&self) -> Vec<(String, Vec<f64>)> {
        let series = self.trajectory.iter().map(|(quantity, values)| {
            let measure = self.system.measure(quantity.dimension());
            let heading = match measure.to_string().as_str() {
                "" | "1" => quantity.name().to_owned(),
                symbol => format!("{} ({symbol})", quantity.name()),
            };
            (heading, values.iter().map(|&value| measure.express(value)).collect())
        });
        series.collect()
    }

    /// A row for each recorded time (s), with a column for each path.
    pub fn table(&self) -> Table {
        let series = self.series();
        let headings = ["time (s)"].into_iter().chain(series.iter().map(|(heading, _)| heading.as_str()));
        let mut table = Table::new("Simulation", headings, 1);
        for (row, &time) in self.trajectory.times().iter().enumerate() {
            table.rows.push(
                [time]
                    .into_iter()
                    .chain(series.iter().map(|(_, values)| values[row]))
                    .map(Cell::from)
                    .collect(),
            );
        }
        table
    }

    /// A chart as SVG, with a panel for each path.
    pub fn to_svg(&self) -> String {
        let (series, mut svg) = (self.series(), String::new());
        let columns = series.len().clamp(1, 2);
        let rows = series.len().div_ceil(columns).max(1);
        {
            let size = (PANEL.0 * columns as u32, PANEL.1 * rows as u32);
            let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            // Drawing into a string cannot fail.
            let _ = page.fill(&WHITE);
            for (panel, (heading, values)) in page.split_evenly((rows, columns)).iter().zip(&series) {
                let _ = draw(panel, heading, self.trajectory.times(), values);
            }
            let _ = page.present();
        }
        svg
    }
}

fn draw(
    panel: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
    heading: &str,
    times: &[f64],
    values: &[f64],
) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
    let end = times.last().copied().unwrap_or_default().max(1e-9);
    let (seconds, axis) = [(3600.0, "time (h)"), (60.0, "time (min)")]
        .into_iter()
        .find(|unit| end >= 3.0 * unit.0)
        .unwrap_or((1.0, "time (s)"));
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let (low, high) = finite().reduce(f64::min).zip(finite().reduce(f64::max)).unwrap_or_default();
    // A steady value is drawn flat, and not as its rounding errors.
    let margin = (0.08 * (high - low)).max(1e-4 * high.abs()).max(1e-30);
    let mut chart = ChartBuilder::on(panel)
        .caption(printable(heading), ("sans-serif", 17))
        .margin(10)
        .x_label_area_size(34)
        .y_label_area_size(70)
        .build_cartesian_2d(0.0..end / seconds, low - margin..high + margin)?;
    let label = |value: &f64| match Cell::from(*value).to_string() {
        plain if plain.contains('.') && !plain.contains('e') => {
            plain.trim_end_matches('0').trim_end_matches('.').into()
        }
        other => other,
    };
    (chart.configure_mesh().x_desc(axis).x_labels(7).y_labels(5).max_light_lines(0))
        .x_label_formatter(&label)
        .y_label_formatter(&label)
        .label_style(("sans-serif", 14))
        .draw()?;
    let points: Vec<_> = times.iter().map(|time| time / seconds).zip(values.iter().copied()).collect();
    for unbroken in points.split(|point| !point.1.is_finite()) {
        chart.draw_series(LineSeries::new(unbroken.iter().copied(), LINE.stroke_width(2)))?;
    }
    Ok(())
}
