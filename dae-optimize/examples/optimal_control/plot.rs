//! Trajectories as SVG.

use std::error::Error;

use dae_optimize::Solution;
use plotters::prelude::*;

const MOST_PANELS: usize = 12;
const COLUMNS: usize = 3;

/// Draws the controls, and then as many variables as fit, one to a panel and with a color for each stage.
pub(crate) fn draw(solution: &Solution, path: &str) -> Result<(), Box<dyn Error>> {
    let stages = solution.trajectories();
    let controls = stages.iter().flat_map(|stage| stage.controls().map(|(name, _)| name));
    let mut names = Vec::new();
    for name in controls.chain(stages.iter().flat_map(|stage| stage.names()).map(String::as_str)) {
        if names.len() < MOST_PANELS && !names.contains(&name) {
            names.push(name);
        }
    }
    let rows = names.len().div_ceil(COLUMNS);
    let page = SVGBackend::new(path, (360 * COLUMNS as u32, 220 * rows as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    let times = span(stages.iter().flat_map(|stage| stage.times()).copied(), 0.0);
    for (panel, name) in page.split_evenly((rows, COLUMNS)).iter().zip(names) {
        let series: Vec<_> = stages.iter().map(|stage| stage.values(name).unwrap_or_default()).collect();
        let mut chart = ChartBuilder::on(panel);
        chart.caption(name, ("sans-serif", 18)).margin(10).x_label_area_size(24).y_label_area_size(56);
        let mut chart =
            chart.build_cartesian_2d(times.clone(), span(series.iter().flatten().copied(), 0.05))?;
        chart.configure_mesh().max_light_lines(0).x_labels(6).y_labels(5).draw()?;
        for (k, (stage, values)) in stages.iter().zip(series).enumerate() {
            let color = [RGBColor(0, 90, 160), RGBColor(200, 80, 0)][k % 2];
            chart.draw_series(LineSeries::new(
                stage.times().iter().copied().zip(values),
                color.stroke_width(2),
            ))?;
        }
    }
    Ok(page.present()?)
}

/// The range of `values`, widened by a share of itself.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> std::ops::Range<f64> {
    let (least, most) =
        values.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));
    let margin = margin * (most - least).max(1e-3 * most.abs()).max(1e-12);
    least - margin..most + margin
}
