use dae_integrate::{Decomposition, Error, LinearSolver, Pattern, SparseLu};

use crate::Random;

/// Solves for `count` random sides, both ways, and checks the backward error of each.
fn check_solves(lu: &mut SparseLu, pattern: &Pattern, values: &[f64], count: usize, random: &mut Random) {
    for transposed in [false, true] {
        let right: Vec<_> = (0..pattern.rows() * count).map(|_| random.signed()).collect();
        let mut x = right.clone();
        if transposed { lu.solve_transposed(&mut x) } else { lu.solve(&mut x) }.unwrap();
        let mut residuals = right;
        let mut largest_term = 1.0_f64;
        for (&(row, column), value) in pattern.entries().iter().zip(values) {
            let (row, column) = if transposed { (column, row) } else { (row, column) };
            for side in 0..count {
                residuals[row * count + side] -= value * x[column * count + side];
                largest_term = largest_term.max((value * x[column * count + side]).abs());
            }
        }
        assert!(
            residuals.iter().all(|residual| residual.abs() < 1e-9 * largest_term),
            "size {}",
            pattern.rows()
        );
    }
}

#[test]
fn random_matrices_are_solved_after_factor_and_refactor() {
    let mut random = Random(1);
    for case in 0..400 {
        let size = case % 70;
        let mut entries: Vec<_> = random.permutation(size).into_iter().enumerate().collect();
        entries.extend((0..size * (case % 9) / 2).map(|_| (random.below(size), random.below(size))));
        let pattern = Pattern::new(size, size, entries).unwrap();
        let mut lu = SparseLu::new(&pattern).unwrap();
        for _ in 0..3 {
            let values: Vec<_> = pattern.entries().iter().map(|_| random.signed()).collect();
            lu.refactor(&values).unwrap();
            check_solves(&mut lu, &pattern, &values, 1 + case % 19, &mut random);
        }
    }
}

/// Units of five equations in a chain, with short recycles, one long one, and a dense row and column.
fn plant(units: usize, random: &mut Random) -> (Pattern, Vec<f64>) {
    let size = 5 * units;
    let mut entries = Vec::new();
    for row in 0..size {
        entries.push((row, row, 4.0));
        entries.extend((0..2).map(|_| (row, row / 5 * 5 + random.below(5), random.signed())));
        entries.push((row, (row + size - 5) % size, random.signed()));
        if row / 5 % 7 == 0 {
            entries.push((row, (row + 30) % size, 0.5 * random.signed()));
        }
        if row % 10 == 0 {
            entries.extend([(size - 1, row, 1e-3 * random.signed()), (row, 0, 1e-3 * random.signed())]);
        }
    }
    let shuffled = random.permutation(size);
    let pattern = Pattern::new(size, size, entries.iter().map(|entry| (shuffled[entry.0], entry.1))).unwrap();
    (pattern, entries.iter().map(|entry| entry.2).collect())
}

/// Block tridiagonal, with no dominant diagonal, so that rows must be exchanged.
fn column(stages: usize, random: &mut Random) -> (Pattern, Vec<f64>) {
    let size = 4 * stages;
    let band = |row: usize| (row / 4 * 4).saturating_sub(4)..(row / 4 * 4 + 8).min(size);
    let pattern =
        Pattern::new(size, size, (0..size).flat_map(|row| band(row).map(move |k| (row, k)))).unwrap();
    let values = pattern.entries().iter().map(|_| random.signed()).collect();
    (pattern, values)
}

#[test]
fn fill_stays_linear_up_to_200_000_rows() {
    let mut random = Random(2);
    for (pattern, values) in [plant(40_000, &mut random), column(50_000, &mut random)] {
        let mut lu = SparseLu::new(&pattern).unwrap();
        lu.factor(&values).unwrap();
        assert!(lu.nonzeros() < 8 * values.len(), "{} from {}", lu.nonzeros(), values.len());
        check_solves(&mut lu, &pattern, &values, 1, &mut random);
    }
}

#[test]
fn a_singular_matrix_names_a_dependent_row_and_column() {
    for size in [5, 40] {
        // Row 3 is a third of row 1, and both use only columns 1 and 3.
        let entries = (0..size).map(|k| (k, k)).chain([(1, 3), (3, 1)]);
        let mut lu = SparseLu::new(&Pattern::new(size, size, entries).unwrap()).unwrap();
        let mut values = vec![1.0; size + 2];
        values[size] = 0.5;
        lu.factor(&values).unwrap();
        (values[1], values[size], values[size + 1], values[3]) = (0.7, 0.1, 0.7 / 3.0, 0.1 / 3.0);
        assert!(matches!(lu.refactor(&values), Err(Error::SingularMatrix { row: 1 | 3, column: 1 | 3 })));
        assert!(lu.solve(&mut vec![0.0; size]).is_err());
    }
    let empty_column = Pattern::new(3, 3, [(0, 0), (1, 0), (2, 2)]).unwrap();
    assert!(matches!(SparseLu::new(&empty_column), Err(Error::SingularMatrix { row: 0 | 1, column: 1 })));
}

#[test]
fn misuse_is_an_error() {
    assert!(Pattern::new(2, 2, [(2, 0)]).is_err());
    assert!(SparseLu::new(&Pattern::dense(2, 3)).is_err());
    let mut lu = SparseLu::new(&Pattern::dense(2, 2)).unwrap();
    assert!(lu.factor(&[1.0]).is_err());
    assert!(lu.factor(&[1.0, f64::NAN, 0.0, 1.0]).unwrap_err().to_string().contains("row 1"));
    lu.factor(&[1.0, 0.0, 0.0, 1.0]).unwrap();
    assert!(lu.solve(&mut [1.0; 3]).is_err());
}

#[test]
fn the_decomposition_separates_the_three_parts() {
    let pattern = Pattern::new(4, 4, [(0, 0), (1, 0), (2, 0), (2, 1), (3, 1), (3, 2), (3, 3)]).unwrap();
    let parts = Decomposition::new(&pattern);
    let sorted = |indices: &[usize]| Vec::from_iter(std::collections::BTreeSet::from_iter(indices.to_vec()));
    assert_eq!((sorted(parts.overdetermined().rows), parts.overdetermined().columns), (vec![0, 1], &[0][..]));
    assert_eq!(
        (parts.underdetermined().rows, sorted(parts.underdetermined().columns)),
        (&[3][..], vec![2, 3])
    );
    assert_eq!(parts.blocks().map(|block| (block.rows[0], block.columns[0])).collect::<Vec<_>>(), [(2, 1)]);
}
