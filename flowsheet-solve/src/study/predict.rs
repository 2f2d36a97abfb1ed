//! The tears of a study's next case, from those of the cases before.

/// The most cases that a prediction builds on.
pub(super) const DEPTH: usize = 6;

/// Extrapolates the tears to the inputs `next`, from `earlier` inputs and tears with the latest first.
///
/// It uses the cases that lie on one line with the next, in Newton's form of the polynomial through them, for as long
/// as its terms shrink. They stop doing so where the steps are coarse, or at a kink or at the noise of the solves.
pub(super) fn extrapolate<'t>(
    next: &[f64],
    earlier: impl Iterator<Item = (&'t [f64], &'t [f64])>,
) -> Option<Vec<f64>> {
    let mut earlier = earlier.take(DEPTH).peekable();
    let &(latest_inputs, latest) = earlier.peek()?;
    let axis = (0..next.len()).find(|&i| next[i] != latest_inputs[i])?;
    // The place of a case along the line, with the next at 0 and the latest at 1.
    let place = |inputs: &[f64]| {
        let place = (inputs[axis] - next[axis]) / (latest_inputs[axis] - next[axis]);
        let is_on_line = (0..next.len()).all(|i| {
            let (step, offset) = (latest_inputs[i] - next[i], inputs[i] - next[i]);
            (offset - place * step).abs() <= 1e-6 * step.abs()
        });
        is_on_line.then_some(place)
    };
    let (mut places, mut table): (Vec<f64>, Vec<Vec<f64>>) = (Vec::new(), Vec::new());
    for (inputs, tears) in earlier {
        match place(inputs) {
            Some(place) if places.last().is_none_or(|&last| place > last) => places.push(place),
            _ => break,
        }
        table.push(tears.to_vec());
    }
    let (mut guess, mut weight, mut last_size) = (latest.to_vec(), 1.0, 1.0);
    for order in 1..places.len() {
        for row in 0..places.len() - order {
            let ([this, older], width) =
                (table.get_disjoint_mut([row, row + 1]).ok()?, places[row + order] - places[row]);
            this.iter_mut().zip(&*older).for_each(|(value, older)| *value = (older - *value) / width);
        }
        weight *= -places[order - 1];
        let relative = table[0]
            .iter()
            .zip(latest)
            .filter(|(_, value)| **value != 0.0)
            .map(|(term, value)| (weight * term / value).abs());
        let size = relative.fold(0.0, f64::max);
        if size >= 0.7 * last_size {
            break;
        }
        guess.iter_mut().zip(&table[0]).for_each(|(value, term)| *value += weight * term);
        last_size = size;
    }
    Some(guess)
}
