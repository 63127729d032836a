//! The library's tests, in one binary so that it is linked once.

mod bounds;
mod counterexamples;
mod files;
mod greedy;
mod model;
mod naive;
mod norms;
mod operators;
mod planners;
mod published;
mod random;
mod shapes;
