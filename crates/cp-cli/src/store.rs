//! Loading a state file, and saving it atomically and durably, with one writer at a time.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use cp_engine::{Engine, Envelope};
use cp_report::holdings;

use crate::failure::{Failure, Result};

/// A long run saves this often, or less often if saving would take over a twentieth of its time.
const INTERVAL: Duration = Duration::from_secs(2);

/// The right to replace one state file. The lock goes with the process, however that ends.
#[derive(Debug)]
pub struct Store {
    /// The path as given, and the file that it leads to.
    name: PathBuf,
    path: PathBuf,
    _lock: File,
    /// The count of rows in the file, and in words which they are. `None` if there is no file.
    on_disk: Option<(u64, String)>,
    /// Whether the file is an old state, which only a whole new one may replace.
    has_old: bool,
    /// Whether the state has changed in another way than by new rows.
    pub is_stale: bool,
    next_save: Instant,
}

/// The bytes of a state file. Those of a foreign file end early, since it may be huge.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|mut file| {
        (&mut file).take(Envelope::START as u64).read_to_end(&mut bytes)?;
        Envelope::of(&bytes).map_or(Ok(0), |_| file.read_to_end(&mut bytes))
    });
    let name = format!("cannot read the state file {}", path.display());
    read.map(|_| bytes).map_err(|error| Failure::at(name, error))
}

pub fn load_forecaster(path: &Path) -> Result<cp_series::Model> {
    cp_series::Model::from_bytes(&read(path)?)
        .map_err(|error| Failure::of_series(path.display(), error))
}

pub fn load(path: &Path) -> Result<Engine> {
    Engine::from_bytes(&read(path)?).map_err(|problem| Failure::at(path.display(), problem))
}

/// Writes a state file in the place of any that is there, as safely as a run does.
pub fn save(name: &Path, state: &Engine) -> io::Result<()> {
    save_with(name, &|file| state.write(file))
}

/// The same for a state that is at hand as bytes.
pub fn save_bytes(name: &Path, state: &[u8]) -> io::Result<()> {
    save_with(name, &|file| file.write_all(state))
}

/// Writes a state into a new file.
type Writing<'a> = &'a dyn Fn(&mut File) -> io::Result<()>;

fn save_with(name: &Path, write: Writing<'_>) -> io::Result<()> {
    // The lock on the file would refuse the other threads of this process, which should take turns.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let store = Store::try_lock(name).map_err(|error| match error {
        TryLockError::WouldBlock => io::Error::other("the state is in use by another cpreg"),
        TryLockError::Error(error) => error,
    })?;
    store.replace(write).and_then(|()| sync_folder(&store.path))
}

/// Where a path leads, even through a link to a file that does not exist yet.
fn follow_links(name: &Path) -> PathBuf {
    // More links than this are a loop, which opening the file then reports.
    const MOST: usize = 40;
    let mut path = name.to_owned();
    for _ in 0..MOST {
        let Ok(target) = fs::read_link(&path) else { break };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}

/// A hidden file beside `path`.
fn beside(path: &Path, ending: &str) -> PathBuf {
    path.with_file_name(format!(
        ".{}.cpreg-{ending}",
        path.file_name().unwrap_or_default().to_string_lossy()
    ))
}

impl Store {
    /// Locks the state file, and loads it if it exists, unless a new state `replaces` it.
    pub fn open(name: &Path, replaces: bool) -> Result<(Self, Option<Engine>)> {
        let mut store = Self::lock(name)?;
        if replaces && store.exists() {
            // A damaged state may be replaced, but a file that is something else may not.
            let bytes = read(name)?;
            if !bytes.is_empty() && Envelope::of(&bytes) != Some(Envelope::Table) {
                load(name)?;
            }
            store.has_old = true;
            return Ok((store, None));
        }
        let state = store.exists().then(|| load(name)).transpose()?;
        store.on_disk = state.as_ref().map(|state| (state.rows_seen(), holdings(state)));
        Ok((store, state))
    }

    /// Locks the state file, which need not exist.
    pub fn lock(name: &Path) -> Result<Self> {
        Self::try_lock(name).map_err(|error| match error {
            TryLockError::WouldBlock => {
                Failure::at(name.display(), "the state is in use by another cpreg; nothing was read, so try again when that has finished")
            }
            TryLockError::Error(error) => Failure::at(format!("cannot write the state file {}", name.display()), error),
        })
    }

    fn try_lock(name: &Path) -> std::result::Result<Self, TryLockError> {
        let (path, next_save) = (follow_links(name), Instant::now() + INTERVAL);
        let _lock = lock(&beside(&path, "lock"))?;
        Ok(Self {
            name: name.to_owned(),
            path,
            _lock,
            on_disk: None,
            has_old: false,
            is_stale: false,
            next_save,
        })
    }

    pub fn exists(&self) -> bool {
        self.path.symlink_metadata().is_ok()
    }

    /// Replaces the file with these bytes. On failure the old file is still there.
    pub fn write(&self, state: &[u8]) -> Result<()> {
        self.replace(&|file| file.write_all(state))
            .and_then(|()| sync_folder(&self.path))
            .map_err(|error| unsaved(&self.name, &error))
    }

    pub fn is_due(&self) -> bool {
        !self.has_old && Instant::now() >= self.next_save
    }

    pub fn is_replacing(&self) -> bool {
        self.has_old
    }

    /// Whether the file has all rows of `state`.
    pub fn is_current(&self, state: &Engine) -> bool {
        self.on_disk.as_ref().map_or(0, |saved| saved.0) == state.rows_seen()
    }

    /// Replaces the file, if there are new rows. On failure the old file is still there.
    pub fn save(&mut self, state: &Engine) -> Result<()> {
        if self.is_current(state) && !self.is_stale {
            return Ok(());
        }
        let start = Instant::now();
        let failure = |error: io::Error| unsaved(&self.name, &error);
        self.replace(&|file| state.write(file)).map_err(failure)?;
        self.on_disk = Some((state.rows_seen(), holdings(state)));
        self.next_save = Instant::now() + INTERVAL.max(20 * start.elapsed());
        sync_folder(&self.path).map_err(failure)
    }

    /// What the file holds now.
    pub fn status(&self) -> String {
        match &self.on_disk {
            Some((_, holdings)) => format!("the state {} holds {holdings}", self.name.display()),
            None if self.has_old => format!("the state {} was not replaced", self.name.display()),
            None => format!("the state {} was not created, and holds no rows", self.name.display()),
        }
    }

    fn replace(&self, write: Writing<'_>) -> io::Result<()> {
        let temporary = beside(&self.path, "new");
        self.replace_by(write, &temporary).inspect_err(|_| drop(fs::remove_file(&temporary)))
    }

    fn replace_by(&self, write: Writing<'_>, temporary: &Path) -> io::Result<()> {
        // A killed run may have left one.
        drop(fs::remove_file(temporary));
        let mut file = File::create_new(temporary)?;
        if let Ok(old) = fs::metadata(&self.path) {
            // Only root may give a file away, but anyone may choose among their own groups.
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                let both = fchown(&file, Some(old.uid()), Some(old.gid()));
                drop(both.or_else(|_| fchown(&file, None, Some(old.gid()))));
            }
            file.set_permissions(old.permissions())?;
        }
        write(&mut file)?;
        file.sync_all()?;
        fs::rename(temporary, &self.path)
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        // Elsewhere, the next process could not tell that the file it has locked is gone.
        if cfg!(unix) {
            drop(fs::remove_file(beside(&self.path, "lock")));
        }
    }
}

fn unsaved(name: &Path, error: &io::Error) -> Failure {
    Failure::Unsaved(format!("cannot save the state to {}: {error}", name.display()))
}

fn lock(path: &Path) -> std::result::Result<File, TryLockError> {
    // Windows cannot lock a file that is open for appending only.
    let opened = File::options().read(true).write(true).create(true).truncate(false).open(path);
    let file = opened.map_err(TryLockError::Error)?;
    file.try_lock()?;
    // The last holder may have removed this file just before the lock was ours.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::nlink(&file.metadata().map_err(TryLockError::Error)?) == 0 {
        return Err(TryLockError::WouldBlock);
    }
    Ok(file)
}

/// Makes a rename durable, where folders can be synchronised.
fn sync_folder(path: &Path) -> io::Result<()> {
    if !cfg!(unix) {
        return Ok(());
    }
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    sync(&File::open(folder)?)
}

/// Returns once a file is on the disk, or at once if its file system has no such thing.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error)
            if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) =>
        {
            Ok(())
        }
        result => result,
    }
}
