//! The real window on a display of its own: its events, its pixels, and a mouse and keys for it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use image::{Rgb, RgbImage};
use serde_json::Value;

use crate::project::Project;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(90);
pub const SIZE: [u32; 2] = [560, 280];

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // Not killed, so that Xvfb removes its socket.
        if let Ok(None) = self.0.try_wait() {
            let _ = Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status();
        }
        let _ = self.0.wait();
    }
}

pub struct Screen {
    viewer: Running,
    _server: Running,
    display: String,
    frames: tempfile::TempDir,
    lines: Receiver<Value>,
}

impl Screen {
    /// Runs `line` with `--json`, in a window that fills the screen.
    pub fn open(project: &Project, line: &str) -> Self {
        Self::of(project.command(line))
    }

    pub fn of(mut command: Command) -> Self {
        let ([width, height], frames) = (SIZE, tempfile::tempdir().unwrap());
        let mut xvfb = Command::new("Xvfb");
        xvfb.args([
            "-displayfd",
            "1",
            "-nolisten",
            "tcp",
            "-nocursor",
            "-screen",
            "0",
            &format!("{width}x{height}x24"),
        ]);
        xvfb.arg("-fbdir").arg(frames.path()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut server = Running(xvfb.spawn().expect("Xvfb is needed: run `cargo xtask setup`"));
        let number = BufReader::new(server.0.stdout.as_mut().unwrap()).lines().next();
        let display = format!(":{}", number.expect("Xvfb did not start").unwrap());

        command.args(["--json", "--size", &format!("{width}x{height}")]);
        command.env("DISPLAY", &display).env("WINIT_X11_SCALE_FACTOR", "1");
        command.env_remove("WAYLAND_DISPLAY").env_remove("WAYLAND_SOCKET");
        let mut viewer = Running(command.stdout(Stdio::piped()).spawn().unwrap());
        let (output, (sender, lines)) =
            (BufReader::new(viewer.0.stdout.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || {
            output
                .lines()
                .try_for_each(|line| sender.send(serde_json::from_str(&line.unwrap()).unwrap()))
        });
        Self { viewer, _server: server, display, frames, lines }
    }

    /// The next line of output that passes `test`.
    pub fn line(&self, what: &str, test: impl Fn(&Value) -> bool) -> Value {
        let mut lines = std::iter::from_fn(|| self.lines.recv_timeout(PATIENCE).ok());
        lines.find(test).unwrap_or_else(|| panic!("the viewer never reported {what}"))
    }

    pub fn event(&self, name: &str) -> Value {
        self.line(name, |line| line["event"] == name)
    }

    /// Runs xdotool commands, with the keyboard in the window.
    pub fn input(&self, commands: &str) {
        let mut xdotool = Command::new("xdotool");
        xdotool
            .args(["search", "--name", "Bakehouse", "windowfocus", "--sync"])
            .env("DISPLAY", &self.display);
        assert!(xdotool.status().unwrap().success());
        let mut xdotool = Command::new("xdotool");
        assert!(
            xdotool
                .args(commands.split(' '))
                .env("DISPLAY", &self.display)
                .status()
                .unwrap()
                .success()
        );
    }

    /// Xvfb keeps its screen in an XWD file: a header, a palette, then BGRX.
    pub fn pixels(&self) -> RgbImage {
        let file = std::fs::read(self.frames.path().join("Xvfb_screen0")).unwrap();
        let word = |index: usize| u32::from_be_bytes(file.as_chunks().0[index]);
        let (start, stride) = (word(0) + 12 * word(19), word(12));
        RgbImage::from_fn(SIZE[0], SIZE[1], |x, y| {
            Rgb([2, 1, 0].map(|byte| file[(start + y * stride + 4 * x + byte) as usize]))
        })
    }

    pub fn until(&self, what: &str, test: impl Fn(&RgbImage) -> bool) {
        let start = Instant::now();
        while !test(&self.pixels()) {
            assert!(start.elapsed() < PATIENCE, "the screen never showed {what}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// The most memory that the viewer has had.
    pub fn peak_mib(&self) -> u64 {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.viewer.0.id())).unwrap();
        let kib = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        kib.unwrap().trim().parse::<u64>().unwrap() >> 10
    }

    /// Interrupts the viewer, which must still be running and must end well.
    pub fn close(mut self) {
        assert!(self.viewer.0.try_wait().unwrap().is_none(), "the viewer has ended");
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", self.viewer.0.id())])
            .status()
            .unwrap();
        assert!(self.viewer.0.wait().unwrap().success());
    }
}
