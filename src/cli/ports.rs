//! `ports`: lists the computer's serial ports, and opens none.

use serde_json::json;

use super::options::Options;
use super::{Exit, output};
use crate::line::list_ports;

pub fn execute(options: &Options) -> Exit {
    let (ports, mut rows) = (list_ports(), Vec::new());
    if ports.is_empty() {
        output::note(&tr!("cli.no_ports"));
    }
    for port in ports {
        let id = port.usb.as_ref().map(|usb| format!("{:04x}:{:04x}", usb.vendor, usb.product));
        let serial = port.usb.and_then(|usb| usb.serial);
        match options.json {
            true => output::json(
                &json!({ "port": port.name, "usb": id, "description": port.description, "serial": serial }),
            ),
            false => rows.push(vec![port.name, id.unwrap_or_default(), port.description, serial.unwrap_or_default()]),
        }
    }
    output::table(&rows);
    Exit::Done
}
