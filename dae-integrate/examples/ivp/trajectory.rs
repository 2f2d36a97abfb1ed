//! Records a run, and writes it as a table or a picture.

use dae_integrate::{State, Stepper, Variables};
use plotters::prelude::*;

/// The most panels in a picture.
const PANELS: usize = 8;
/// The rows recorded are thinned to stay below this.
const MAX_ROWS: usize = 4000;
/// The points of each step, which is long in extrapolation.
const POINTS: u32 = 4;

pub(crate) struct Trajectory {
    names: Vec<String>,
    rows: Vec<(f64, Vec<f64>)>,
    /// One point in this many is kept, besides the latest.
    stride: usize,
    points: usize,
}

impl Trajectory {
    pub(crate) fn new(variables: &Variables) -> Self {
        let names = variables.layout().entries().map(|quantity| quantity.name().to_owned()).collect();
        Self { names, rows: Vec::new(), stride: 1, points: 0 }
    }

    /// Adds the stepper's last step from its dense output, or its start.
    pub(crate) fn add_step(&mut self, stepper: &mut dyn Stepper) -> Result<(), dae_integrate::Error> {
        let (end, mut state) = (stepper.state().time(), State::default());
        let length = self.rows.last().map_or(0.0, |row| end - row.0);
        for part in (0..if length > 0.0 { POINTS } else { 1 }).rev() {
            stepper.interpolate(end - length * f64::from(part) / f64::from(POINTS), &mut state)?;
            if self.points > 0 && !(self.points - 1).is_multiple_of(self.stride) {
                self.rows.pop();
            }
            if self.rows.len() == MAX_ROWS {
                self.rows = self.rows.drain(..).step_by(2).collect();
                self.stride *= 2;
            }
            self.rows.push((state.time(), state.values().to_vec()));
            self.points += 1;
        }
        Ok(())
    }

    pub(crate) fn csv(&self) -> String {
        let rows = self.rows.iter().map(|(time, values)| {
            values.iter().fold(format!("{time:e}"), |row, value| row + &format!(",{value:e}")) + "\n"
        });
        format!("t,{}\n", self.names.join(",")) + &rows.collect::<String>()
    }

    /// A panel for each variable of a small model; for a column, for those that an operator would watch.
    pub(crate) fn svg(&self, title: &str) -> Result<String, Box<dyn std::error::Error>> {
        let watched = ["xD.1", "TD", "D", "QC", "b.6", "stage1.L", "QR", "dP"];
        let is_shown = |&k: &usize| self.names.len() <= PANELS || watched.contains(&self.names[k].as_str());
        let shown: Vec<_> = (0..self.names.len()).filter(is_shown).collect();
        let end = self.rows.last().map_or(1.0, |row| row.0);
        // A run over many decades is drawn against the logarithm of time.
        let (label, place): (_, fn(f64) -> f64) =
            if end > 1e6 { ("log10 t", |t| t.max(1e-6).log10()) } else { ("t", |t| t) };
        let (mut text, lines) = (String::new(), shown.len().div_ceil(2));
        let picture = SVGBackend::with_string(&mut text, (1000, 40 + 220 * lines as u32)).into_drawing_area();
        picture.fill(&WHITE)?;
        for (panel, &k) in
            picture.titled(title, ("sans-serif", 22))?.split_evenly((lines, 2)).iter().zip(&shown)
        {
            let points = || self.rows.iter().map(|(time, values)| (place(*time), values[k]));
            let (low, high) =
                points().fold((f64::MAX, f64::MIN), |(low, high), (_, y)| (y.min(low), y.max(high)));
            let margin = 0.05 * (high - low).max(1e-12);
            let mut chart = ChartBuilder::on(panel)
                .caption(&self.names[k], ("sans-serif", 16))
                .margin(10)
                .x_label_area_size(35)
                .y_label_area_size(60)
                .build_cartesian_2d(place(0.0)..place(end), low - margin..high + margin)?;
            chart.configure_mesh().max_light_lines(0).x_labels(6).y_labels(5).x_desc(label).draw()?;
            chart.draw_series(LineSeries::new(points(), BLUE.stroke_width(2)))?;
        }
        picture.present()?;
        drop(picture);
        Ok(text)
    }
}
