//! `atlas`.

use std::fs;
use std::path::{Path, PathBuf};

use super::arguments::AtlasArguments;
use super::console::{Status, print};
use super::inputs::Inputs;
use super::page::file_name;
use super::{progress, signals};
use crate::error::Error;
use crate::input::Source;
use crate::output_file::{Claims, OutputFile};
use crate::report;
use crate::setup::Engine;
use crate::study::{self, Cell, Survey, Trial};

pub(super) fn atlas(arguments: &AtlasArguments, inputs: &Inputs<'_>) -> Result<Status, Error> {
    let AtlasArguments { settings, engine, format, .. } = arguments;
    let cells = study::atlas();
    let create_files = || {
        let mut claims = Claims::of_command();
        claims.write_option("--html", &arguments.html)?;
        let page = OutputFile::optional(&arguments.html)?;
        arguments.save.iter().try_for_each(|folder| save(&cells, folder, &mut claims))?;
        Ok::<_, Error>(page)
    };
    let Some(path) = arguments.scenario.as_ref().or(arguments.named_scenario.as_ref()) else {
        return create_files().and_then(|_| print(&report::atlas(&cells, None, None, *format)));
    };
    if engine.engine() == Engine::Sequential {
        return Err(Error::Invalid("the sequential engine has no protocols to run".into()));
    }
    let simulation = settings.seeded(inputs.load(path)?);
    signals::hear_interrupts(&inputs.watch);
    let workers = arguments.workers.unwrap_or_else(|| settings.default_workers(*engine));
    let setup = settings.limited_setup(engine.engine(), workers, &simulation)?;
    let page = create_files()?;
    let survey =
        progress::shown(&inputs.watch, "surveying", || Survey::run(&cells, &simulation, &setup))?;
    inputs.watch.check()?;
    let machine = setup.virtual_costs();
    print(&report::atlas(&cells, Some(&survey), machine.as_ref(), *format))?;
    page.map(|page| {
        page.put(&report::atlas_page(&file_name(path), &cells, &survey, machine.as_ref()))
    })
    .transpose()?;
    Ok(Status::failure_if(survey.trials.iter().flatten().any(Trial::is_failure)))
}

/// Writes `NAME.ron` for each point. People edit these to make their own, so a file that differs is never replaced.
fn save(cells: &[Cell], folder: &Path, claims: &mut Claims) -> Result<(), Error> {
    let protocols = cells.iter().filter_map(|cell| cell.protocol.as_ref().ok());
    let files: Vec<_> =
        protocols.map(|own| (folder.join(format!("{}.ron", own.name())), own.to_ron())).collect();
    claims.write("`--save`", folder)?;
    files.iter().try_for_each(|(path, _)| claims.write("`--save`", path))?;
    let differs = |(path, text): &&(PathBuf, String)| {
        path.exists()
            && !Source::read_old_output(path)
                .is_ok_and(|stored| stored.text().trim_end() == text.trim_end())
    };
    if let Some((path, _)) = files.iter().find(differs) {
        return Err(Error::Invalid(format!(
            "{path:?} differs from the atlas's own: move it, or save to another folder"
        )));
    }
    fs::create_dir_all(folder)
        .map_err(|error| Error::Invalid(format!("cannot make the folder {folder:?}: {error}")))?;
    files
        .iter()
        .filter(|(path, _)| !path.exists())
        .try_for_each(|(path, text)| OutputFile::create(path)?.put(text))
}
