//! Flowsheets and their recycle solvers, design specifications and studies.
