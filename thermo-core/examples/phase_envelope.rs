//! Draws the phase envelope of a gas condensate: `cargo run -p thermo-core --example phase_envelope [FILE.svg]`.

use std::error::Error;

use plotters::prelude::*;
use thermo_core::{EnvelopePoint, Mixture, Model, Saturation};

const CONDENSATE: [(&str, f64); 6] = [
    ("methane", 0.8097),
    ("ethane", 0.0566),
    ("propane", 0.0306),
    ("n-pentane", 0.0457),
    ("n-heptane", 0.033),
    ("n-decane", 0.0244),
];

fn draw() -> Result<String, Box<dyn Error>> {
    let mixture = Mixture::new(Model::PengRobinson, CONDENSATE.map(|entry| entry.0))?;
    let envelope = mixture.phase_envelope(&CONDENSATE.map(|entry| entry.1), 1e5)?;
    if !envelope.is_closed() {
        return Err("the envelope is open, so each of its branches needs a line of its own".into());
    }
    let place = |point: &EnvelopePoint| (point.temperature, point.pressure / 1e5);

    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (800, 540)).into_drawing_area();
        page.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&page)
            .caption("A gas condensate, by Peng-Robinson", ("sans-serif", 22))
            .margin(20)
            .x_label_area_size(45)
            .y_label_area_size(60)
            .build_cartesian_2d(100.0..550.0, 0.0..300.0)?;
        let whole = |value: &f64| format!("{value:.0}");
        let mut mesh = chart.configure_mesh();
        mesh.x_desc("temperature / K")
            .y_desc("pressure / bar")
            .x_label_formatter(&whole)
            .y_label_formatter(&whole);
        mesh.label_style(("sans-serif", 16)).max_light_lines(0).draw()?;

        for (label, other_side, color) in
            [("dew line", Saturation::Bubble, RED), ("bubble line", Saturation::Dew, BLUE)]
        {
            let line = envelope.points().filter(|point| point.saturation != other_side).map(place);
            let style = color.stroke_width(2);
            let series = chart.draw_series(LineSeries::new(line, style))?;
            series.label(label).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        let landmarks = [
            ("critical point", envelope.critical_point(), (-90, -18)),
            ("cricondenbar", envelope.cricondenbar(), (-40, -30)),
            ("cricondentherm", envelope.cricondentherm(), (10, -6)),
        ];
        for (label, point, offset) in landmarks {
            let (temperature, bar) = place(point.ok_or(format!("there is no {label}"))?);
            println!("{label:14}  {temperature:.2} K  {bar:6.2} bar");
            let dot = EmptyElement::at((temperature, bar)) + Circle::new((0, 0), 4, BLACK.filled());
            chart.plotting_area().draw(&(dot + Text::new(label, offset, ("sans-serif", 16))))?;
        }
        let mut legend = chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::UpperLeft)
            .label_font(("sans-serif", 16))
            .background_style(WHITE)
            .draw()?;
        page.present()?;
    }
    Ok(svg)
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "phase_envelope.svg".to_owned());
    std::fs::write(&path, draw()?).map_err(|error| format!("cannot write {path}: {error}"))?;
    println!("wrote {path}");
    Ok(())
}

#[test]
fn draws_both_lines_and_the_critical_point() {
    let svg = draw().unwrap();
    assert!(["dew line", "bubble line", "critical point"].iter().all(|label| svg.contains(label)));
}
