//! What the user asks to have commissioned.

use super::earlier::Earlier;
use super::load::Load;
use crate::id::{Channel, InstrumentId};
use crate::quantity::fold;
use crate::text::{Text, printable};

#[derive(Debug, Clone)]
pub struct Request {
    pub device: InstrumentId,
    /// Where the load is, on a tester that has channels.
    pub channel: Channel,
    pub load: Load,
    /// With none named, every test that the load suits and that there is time for.
    pub tests: Vec<String>,
    /// Keys of a plan's step that the user sets, such as the voltage and the time that a panel is set to.
    pub given: Vec<(String, String)>,
    pub operator: String,
    pub override_calibration: bool,
    pub earlier: Vec<Earlier>,
}

impl Request {
    /// All that the load suits, on the first channel.
    pub fn new(device: InstrumentId, load: Load) -> Self {
        Self {
            device,
            channel: Channel::FIRST,
            load,
            tests: Vec::new(),
            given: Vec::new(),
            operator: String::new(),
            override_calibration: false,
            earlier: Vec::new(),
        }
    }

    /// Reads `voltage=500 V`.
    pub fn parse_setting(text: &str) -> Result<(String, String), Text> {
        match text.split_once('=') {
            Some((key, value)) => Ok((fold(key), value.trim().to_owned())),
            None => Err(text!("commission.not_a_setting", text = printable(text))),
        }
    }
}
