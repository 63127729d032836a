//! The model that a command's first argument names.

use std::path::Path;

use r2mdp::io::ModelFile;
use r2mdp::prelude::*;

use crate::failure::Failure;
use crate::reading::Reading;

pub const HELP: &str = "A CSV or .npz file, - for standard input, or a built-in: maze, episodic-maze, `mars-rover[:SLIP]`, or \
                        `garnet[:STATES,ACTIONS,SUCCESSORS,SEED]`";

/// Makes a built-in model, or reads a file.
pub fn load(source: &Path, reading: &Reading) -> Result<ModelFile, Failure> {
    let text = source.to_str().unwrap_or_default();
    match text.split_once(':').map_or((text, None), |(name, settings)| (name, Some(settings))) {
        ("maze", None) => Ok(env::maze().into()),
        ("episodic-maze", None) => Ok(env::episodic_maze().into()),
        ("mars-rover", slip) => mars_rover(slip.unwrap_or("0")),
        ("garnet", shape) => garnet(shape.unwrap_or("100,4,10,0")),
        _ if text != "-" && source.extension().is_none() && !source.exists() => {
            Err(Failure::Run(format!(
                "there is no file `{text}`, and the built-in models are maze, episodic-maze, mars-rover \
             and garnet"
            )))
        }
        _ => reading.read(|reader| reader.model_file(source)),
    }
}

fn mars_rover(slip: &str) -> Result<ModelFile, Failure> {
    let usage = |_| Failure::usage("a rover that slips is mars-rover:SLIP, as in mars-rover:0.2");
    Ok(env::MarsRover::new().with_slip(slip.parse().map_err(usage)?)?.model().into())
}

fn garnet(shape: &str) -> Result<ModelFile, Failure> {
    let numbers: Result<Vec<usize>, _> = shape.split(',').map(str::parse).collect();
    let Ok(&[states, actions, successors, seed]) = numbers.as_deref() else {
        return Err(Failure::usage(
            "a Garnet is garnet:STATES,ACTIONS,SUCCESSORS,SEED, as in garnet:100,4,10,0",
        ));
    };
    Ok(env::Garnet::new(states, actions).successors(successors).sample(seed as u64)?.into())
}
