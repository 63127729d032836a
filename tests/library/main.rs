//! The library's tests, in one binary so that it is linked once.

mod bounds;
mod counterexamples;
mod deep;
mod episodic;
mod estimation;
mod files;
mod gradients;
mod greedy;
mod horizons;
mod laws;
mod learning;
mod manual;
mod model;
mod naive;
mod norms;
mod operators;
mod planners;
mod programs;
mod published;
mod random;
mod random_sets;
mod robust;
mod searches;
mod set_files;
mod sets;
mod shapes;
