//! The equipment symbols, with their ports.
//!
//! Sizes are in pixels from a symbol's center, and `y` grows downward.

use flowsheet_solve::{Composite, Node};
use unit_ops::registry::{Registry, Saver, Value};

use super::Item;
use crate::report::text::{pixels, shortened};

/// The distance between neighboring ports, which leaves room for a label or a flag.
const PITCH: i32 = 24;

/// Names are cut to this many characters.
pub(super) const LONGEST_NAME: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Symbol {
    Feed,
    Product,
    /// The flag of a stream that goes on in another sheet.
    Onward,
    /// The flag of a stream that comes from another sheet.
    Continued,
    Instrument,
    Mixer,
    Splitter,
    Drum,
    Separator,
    Decanter,
    Column {
        condenser: bool,
        reboiler: bool,
    },
    Heater,
    Exchanger,
    Valve,
    Pump,
    Compressor,
    Expander,
    Reactor,
    StirredTank,
    Tube,
    Tank,
    Pipe,
    Composite,
    Box,
}

/// Where a line meets a symbol.
#[derive(Debug, Clone, Copy)]
pub(super) struct Port {
    pub(super) x: i32,
    pub(super) y: i32,
    /// The height at which the line runs level. It differs from `y` for a nozzle at the top or the bottom.
    pub(super) lane: i32,
}

/// A symbol at its size.
#[derive(Debug, Clone, Default)]
pub(super) struct Figure {
    /// The path that is filled, and the one that is drawn on it.
    pub(super) paths: [String; 2],
    /// The inlets and the outlets, from the top.
    pub(super) ports: [Vec<Port>; 2],
    /// The name, and the middle of its baseline.
    pub(super) caption: (String, [i32; 2]),
    /// How far it reaches from its center, with its caption and its lanes.
    pub(super) left: i32,
    pub(super) right: i32,
    pub(super) above: i32,
    pub(super) below: i32,
    /// Half the height of the body.
    half_height: i32,
}

/// The item of a unit, by the name that its type has in the registry.
pub(super) fn of_unit(node: &Node, registry: &Registry) -> Item {
    let (block, types) = (node.block(), registry.unit_types());
    let counts = [node.inlets().len(), node.outlets().len()];
    let Some((about, unit_type)) = types.iter().find(|(_, it)| it.is_type_of(block.unit())) else {
        return match block.unit_as::<Composite>() {
            Some(_) => Item::new(node.name(), "composite", Symbol::Composite, counts),
            None => Item::new(node.name(), "unit", Symbol::Box, counts),
        };
    };
    let has = |name| [block.parameters(), block.results()].iter().any(|layout| layout.find(name).is_some());
    let kind = types.short_name(about);
    let symbol = match (kind, counts) {
        ("mixer", [_, 1]) => Symbol::Mixer,
        ("splitter", [1, _]) => Symbol::Splitter,
        ("flash", [1, 2 | 3]) => Symbol::Drum,
        ("component-separator", [1, 2]) => Symbol::Separator,
        ("decanter", [1, 2]) => Symbol::Decanter,
        ("column" | "shortcut-column" | "extractor", [_, (2..)]) => {
            Symbol::Column { condenser: has("condenser_duty"), reboiler: has("reboiler_duty") }
        }
        ("heat-exchanger", [2, 2]) => Symbol::Exchanger,
        ("heater", [1, 1]) => Symbol::Heater,
        ("valve", [1, 1]) => Symbol::Valve,
        ("pump", [1, 1]) => Symbol::Pump,
        ("compressor" | "multistage-compressor", [1, 1]) => Symbol::Compressor,
        ("expander", [1, 1]) => Symbol::Expander,
        ("cstr", [1, 1]) => Symbol::StirredTank,
        ("plug-flow", [1, 1]) => Symbol::Tube,
        (_, [1, 1]) if about.name.starts_with("reaction/") => Symbol::Reactor,
        ("tank", [1, 1]) => Symbol::Tank,
        ("pipe", [1, 1]) => Symbol::Pipe,
        ("controller", _) => Symbol::Instrument,
        _ => Symbol::Box,
    };
    let mut item = Item::new(node.name(), kind, symbol, counts);
    if matches!(symbol, Symbol::Column { .. }) {
        // Feeds and draws are drawn in the order of their stages, which a column tells only its document.
        let (parameters, mut media) = (block.configured(), Vec::new());
        let mut saver = Saver::new(block, &parameters, [node.inlets(), node.outlets()], &mut media);
        unit_type.save(&mut saver);
        let table = Value::from(saver.finish());
        for (ports, key, first) in [(0, "feeds", 0), (1, "side_draws", 2)] {
            let mut by_stage = Vec::from_iter(0..counts[ports] - first);
            by_stage.sort_by_key(|&index| table[key][index]["stage"].as_u64());
            for (place, index) in by_stage.into_iter().enumerate() {
                item.ports[ports][first + index] = first + place;
            }
        }
    }
    item
}

impl Symbol {
    /// Whether it is the end of a stream, and bears that stream's name.
    pub(super) fn is_flag(self) -> bool {
        matches!(self, Self::Feed | Self::Product | Self::Onward | Self::Continued)
    }

    /// Whether the order of its ports means nothing, so that lines may take whichever is nearest.
    pub(super) fn has_free_ports(self) -> bool {
        self.is_flag() || matches!(self, Self::Mixer | Self::Splitter | Self::Instrument)
    }

    /// The symbol with a name, for the numbers of inlets and outlets that [`of_unit`] allows it.
    pub(super) fn figure(self, name: &str, counts: [usize; 2]) -> Figure {
        let name = shortened(name, LONGEST_NAME);
        let most = counts[0].max(counts[1]).max(1) as i32;
        // Half the height that the ports need.
        let h = PITCH * (most - 1) / 2;
        let simple = |size, paths: [&str; 2]| Figure::new(size, counts, paths.map(Into::into));
        let mut figure = match self {
            Self::Feed | Self::Product | Self::Onward | Self::Continued => {
                let (w, h) = (pixels(&name) / 2 + 10, h + 9);
                let outline = format!("M-{w} -{h}H{}L{w} 0L{0} {h}H-{w}Z", w - 8);
                return Figure { caption: (name, [-3, 4]), ..simple([w, h], [&outline, ""]) };
            }
            Self::Instrument => {
                let h = if most == 1 { 0 } else { h };
                let outline = format!("M-12 -{h}a12 12 0 0 1 24 0V{h}a12 12 0 0 1 -24 0Z");
                simple([12, h + 12], [&outline, "M-12 0H12"])
            }
            Self::Mixer => simple([13, h + 9], [&format!("M-13 -{0}L13 0L-13 {0}Z", h + 9), ""]),
            Self::Splitter => simple([13, h + 9], [&format!("M13 -{0}L-13 0L13 {0}Z", h + 9), ""]),
            Self::Drum => vessel(counts, "M-14 9H14M-9 14H9"),
            Self::Separator => vessel(counts, "M-14 -13H14L-14 13H14L-14 -13"),
            Self::Decanter => simple([24, 19], [&rounded(24, 19, 7), "M-24 2H24M-17 7H17"]),
            Self::Column { condenser, reboiler } => column(counts, [condenser, reboiler]),
            Self::Heater => simple([17, 17], [&circle(0, 0, 17), ZIGZAG]),
            Self::Exchanger => {
                let mut figure = simple([17, 17], [&circle(0, 0, 17), ZIGZAG]);
                figure.ports[0] = vec![side(-17, 0), Port { x: 0, y: -17, lane: -36 }];
                figure.ports[1] = vec![side(17, 0), Port { x: 0, y: 17, lane: 44 }];
                figure
            }
            Self::Valve => simple([13, 9], ["M-13 -9V9L13 -9V9Z", ""]),
            Self::Pump => simple([15, 15], [&circle(0, 0, 15), "M0 -15L15 0L0 15"]),
            Self::Compressor => simple([16, 18], ["M-16 -18L16 -8V8L-16 18Z", ""]),
            Self::Expander => simple([16, 18], ["M-16 -8L16 -18V18L-16 8Z", ""]),
            Self::Reactor => simple([28, 15], [&rounded(28, 15, 11), "M-15 -15V15L15 -15V15Z"]),
            Self::StirredTank => simple([18, 23], [&rounded(18, 23, 9), "M0 -23V8M-10 4V12L10 4V12Z"]),
            Self::Tube => simple([30, 11], [&rounded(30, 11, 8), "M-21 -11V11M21 -11V11M-21 -4H21M-21 4H21"]),
            Self::Tank => simple([20, 22], ["M-20 22V-14L0 -22L20 -14V22Z", "M-20 4H20"]),
            Self::Pipe => simple([22, 7], [&rounded(22, 4, 0), "M-22 -7V7M22 -7V7"]),
            Self::Composite => simple([24, h + 16], [&rounded(24, h + 16, 2), &rounded(20, h + 12, 0)]),
            Self::Box => simple([22, h + 15], [&rounded(22, h + 15, 2), ""]),
        };
        figure.name(name);
        figure
    }
}

const ZIGZAG: &str = "M-17 0H-10L-5 -8L5 8L10 0H17";

fn side(x: i32, y: i32) -> Port {
    Port { x, y, lane: y }
}

/// Ports down one side, centered.
fn spread(x: i32, count: usize) -> Vec<Port> {
    (0..count as i32).map(|place| side(x, PITCH * (2 * place + 1 - count as i32) / 2)).collect()
}

fn circle(x: i32, y: i32, r: i32) -> String {
    format!("M{} {y}a{r} {r} 0 0 1 {1} 0a{r} {r} 0 0 1 -{1} 0Z", x - r, 2 * r)
}

/// A rectangle with round corners, by its half sizes.
fn rounded(w: i32, h: i32, r: i32) -> String {
    let (x, y, arc) = (w - r, h - r, format!("A{r} {r} 0 0 1"));
    format!("M-{x} -{h}H{x}{arc} {w} -{y}V{y}{arc} {x} {h}H-{x}{arc} -{w} {y}V-{y}{arc} -{x} -{h}Z")
}

/// An upright drum, with a nozzle at the top and one or two at the bottom.
fn vessel(counts: [usize; 2], detail: &str) -> Figure {
    let mut figure = Figure::new([14, 27], counts, [rounded(14, 27, 13), detail.into()]);
    figure.ports[1] = vec![Port { x: 0, y: -27, lane: -40 }, Port { x: 0, y: 27, lane: 44 }];
    if counts[1] == 3 {
        figure.ports[1].push(Port { x: -7, y: 25, lane: 44 + PITCH });
    }
    figure
}

/// A tower, with a condenser above and a reboiler below if it has them.
fn column(counts: [usize; 2], heated: [bool; 2]) -> Figure {
    let draws = counts[1] - 2;
    let h = (PITCH * counts[0].max(draws + 1) as i32 / 2 + 20).max(48);
    let trays =
        (1..h / 6 - 1).map(|tray| format!("M{} {}h19", [-14, -5][tray as usize % 2], 12 * tray + 6 - h));
    let mut paths = [rounded(14, h, 13), trays.collect()];
    let ends = [(-1, heated[0]), (1, heated[1])].map(|(sign, is_heated)| {
        let lane = sign * (h + 12);
        if is_heated {
            paths[0] += &circle(32, lane, 9);
            paths[1] += &format!(
                "M0 {}V{lane}H26l3 -4l6 8l3 -4h3M32 {}V{}H14",
                sign * h,
                sign * (h + 3),
                sign * (h - 16)
            );
        } else {
            paths[1] += &format!("M0 {}V{lane}H14", sign * h);
        }
        side(if is_heated { 41 } else { 14 }, lane)
    });
    let mut figure = Figure::new([14, h], counts, paths);
    figure.ports[1] = ends.into_iter().chain(spread(14, draws)).collect();
    (figure.right, figure.above, figure.below) = (41, h + 21, h + 21);
    figure
}

impl Figure {
    /// A body of the given half sizes, with its ports down the sides.
    fn new([w, h]: [i32; 2], counts: [usize; 2], paths: [String; 2]) -> Self {
        let ports = [spread(-w, counts[0]), spread(w, counts[1])];
        Self { paths, ports, left: w, right: w, above: h, below: h, half_height: h, ..Self::default() }
    }

    /// Puts the name below, or on the right if a line leaves at the bottom.
    fn name(&mut self, name: String) {
        let half = pixels(&name) / 2 + 1;
        let [x, y] = match &self.ports[1][..] {
            [first, second, ..] if second.lane > second.y && first.lane == first.y => [self.right + half, 21],
            [_, second, ..] if second.lane > second.y => [self.right + 4 + half, 4],
            _ => [0, self.below + 14],
        };
        (self.left, self.right) = (self.left.max(half - x), self.right.max(x + half));
        let lanes = || self.ports.iter().flatten().map(|port| port.lane);
        self.above = lanes().fold(self.above, |above, lane| above.max(4 - lane));
        self.below = lanes().fold(self.below.max(y + 3), |below, lane| below.max(lane + 4));
        self.caption = (name, [x, y]);
    }

    /// Adds a port on top for a signal, among the inlets or the outlets.
    pub(super) fn tap(&mut self, is_outlet: bool) -> Port {
        self.above += 20;
        // One that leaves has no arrowhead, and may start behind the symbol.
        let [x, y] = if is_outlet { [6, 0] } else { [-7, 3 - self.half_height] };
        Port { x, y, lane: 4 - self.above }
    }
}
